"""A small variational auto-encoder for handwritten digits, trained by pathwise gradients.

One call gives the gradient in the law of a batch's codes, which the encoder carries back to its
weights, and in the decoder's weights, on which the function depends directly. On unseen digits the
evidence bound passes the likelihood of independent pixels.

Data: Optical Recognition of Handwritten Digits, by E. Alpaydin, from the UCI Machine Learning
Repository, as bundled with scikit-learn.
"""

import matplotlib.pyplot as plt
import numpy as np
from common import Adam, options, save
from scipy.special import expit, log_expit
from sklearn.datasets import load_digits

import greeks
from greeks.distributions import Normal

args = options(__doc__)
steps, batch, hidden, latent = 400 if args.quick else 2000, 64, 48, 2
rng = np.random.default_rng(args.seed)

pixels, labels = load_digits(return_X_y=True)
order = rng.permutation(len(labels))
train, test = np.split(1.0 * (pixels[order] >= 8), [1400])


def network(x, first, second):
    """Returns the output, and a function that takes its slope back to x and the two matrices."""

    def with_one(a):
        return np.concatenate([a, np.ones_like(a[..., :1])], axis=-1)

    def back(slope):
        inner = slope @ second[:-1].T * (1 - h**2)
        return inner @ first[:-1].T, with_one(x).mT @ inner, with_one(h).mT @ slope

    h = np.tanh(with_one(x) @ first)
    return with_one(h) @ second, back


def encode(images, weights):
    out, back = network(images, weights["enc1"], weights["enc2"])
    return Normal(out[:, :latent], np.exp(out[:, latent:])), back


def log_likelihood(images, z, first, second):
    logits, _ = network(z, first, second)
    return log_expit((2 * images - 1) * logits).sum(axis=(1, 2))


def reconstruction(images, weights, law: Normal, **keywords):
    """The gradient of the images' expected log likelihood, over their codes z."""

    def slopes(z, p):
        logits, back = network(z, p.dec1, p.dec2)
        return dict(zip(["x", "dec1", "dec2"], back(images - expit(logits)), strict=True))

    return greeks.gradient(
        lambda z, p: log_likelihood(images, z, p.dec1, p.dec2),
        law,
        method="pathwise",
        params={name: weights[name] for name in ["dec1", "dec2"]},
        derivative=slopes,
        seed=int(rng.integers(2**32)),
        **keywords,
    )


def bound(images, weights) -> float:
    law, _ = encode(images, weights)
    fit = log_likelihood(images, law.sample(rng, 4), weights["dec1"], weights["dec2"]).mean()
    return (fit - np.sum((law.mean**2 + law.std**2 - 1) / 2 - np.log(law.std))) / len(images)


sizes = {"enc1": (64, hidden), "enc2": (hidden, 2 * latent)}
sizes |= {"dec1": (latent, hidden), "dec2": (hidden, 64)}
adam = Adam(0.01, **{name: rng.normal(0, 0.1, (m + 1, n)) for name, (m, n) in sizes.items()})
# One larger call checks `slopes`, so that the steps of training need not.
reconstruction(train[:2], adam.params, encode(train[:2], adam.params)[0], samples=2_000)
history = []
for step in range(steps):
    images = rng.choice(train, batch, replace=False)
    law, back = encode(images, adam.params)
    g = reconstruction(images, adam.params, law, samples=2, check=False)
    # The divergence from the N(0, 1) prior has a gradient in closed form.
    slope = np.c_[g["mean"].value - law.mean, law.std * g["std"].value + 1 - law.std**2]
    _, enc1, enc2 = back(slope)
    adam.rate = 0.01 * (1 - step / steps)
    adam.climb(enc1=enc1, enc2=enc2, dec1=g["dec1"].value, dec2=g["dec2"].value)
    if (step + 1) % (steps // 10) == 0:
        history.append((step + 1, bound(train, adam.params), bound(test, adam.params)))

ink = (train.sum(axis=0) + 1) / (len(train) + 2)
independent = np.mean(test @ np.log(ink) + (1 - test) @ np.log1p(-ink))
counts, seen, unseen = np.transpose(history)
print(f"Evidence bound, in nats an image: {seen[-1]:.2f} in training, {unseen[-1]:.2f} unseen.")
print(f"Independent pixels give {independent:.2f} on the unseen images.")

figure, (left, middle, right) = plt.subplots(1, 3, figsize=(13, 4.2), layout="constrained")
left.plot(counts, np.c_[seen, unseen], label=["training", "unseen"])
left.axhline(independent, color="black", linestyle=":", label="independent pixels")
left.set(xlabel="step", ylabel="nats an image", title="Evidence bound")
left.legend()
codes = encode(test, adam.params)[0].mean
digits = labels[order][len(train) :]
dots = middle.scatter(*codes.T, c=digits, s=12, cmap="tab10", vmin=-0.5, vmax=9.5)
middle.set(title="Codes of unseen digits", xlabel="z₁", ylabel="z₂")
figure.colorbar(dots, ticks=range(10), label="digit, not used in training")
axis = np.linspace(-1.75, 1.75, 8)
grid = np.stack(np.meshgrid(axis, axis[::-1]), axis=-1)
tiles = expit(network(grid, adam.params["dec1"], adam.params["dec2"])[0]).reshape(8, 8, 8, 8)
tiles = np.pad(tiles, [(0, 0), (0, 0), (1, 1), (1, 1)])
right.imshow(tiles.swapaxes(1, 2).reshape(80, 80), cmap="gray_r", extent=(-2, 2, -2, 2))
right.set(title="Decoded codes", xlabel="z₁", ylabel="z₂")
save(figure, "autoencoder.png")
