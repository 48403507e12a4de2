"""A fit's figures: its smiles against the quotes, and its local volatility."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure, FigureBase
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, NullLocator

from greeks.fits import black
from greeks.fits.fit import Fit
from greeks.fits.review import Review
from greeks.results.tenors import tenor
from sde.checks import FloatArray
from sde.models.spline_vol import SplineVol

#: In inches.
WIDTH, _ROW_HEIGHT, LOCAL_HEIGHT, _LEGEND_HEIGHT = 12.0, 2.15, 3.8, 0.35
_COLUMNS = 4
#: A window has room for this many smiles. A page shows them all.
_MOST_SMILES = 8
_FONT_SIZE = 9
#: Points on a smile, and the times and levels of the local volatility's grid.
_POINTS, _TIMES, _LEVELS = 90, 48, 140
_MODEL, _QUOTE, _ASIDE = "#c2410c", "#1d4e89", "#8b95a0"
#: The steps of Dupire's differences: a share of the expiry, and of a deviation in log strike.
_NUDGE = 0.02
#: A formula's prices are good to 1e-12 of the forward, so differences of smaller ones are noise.
_LEAST_PRICE = 1e-7
#: The colours leave out this share of the local volatilities at each end.
_OUTLYING = 0.005
#: They span at most this factor: under jumps, the local volatility has no bound near time 0.
_WIDEST = 15


def plot(fit: Fit) -> Figure:
    # Only here, so that a page never starts a window system.
    import matplotlib.pyplot as plt

    review = Review(fit)
    expiries = np.unique(review.used["expiry"])
    shown = expiries[np.unique(np.linspace(0, len(expiries) - 1, _MOST_SMILES).round().astype(int))]
    heights = [smiles_height(len(shown)), LOCAL_HEIGHT]
    figure = plt.figure(figsize=(WIDTH, sum(heights)))
    grid = figure.add_gridspec(2, height_ratios=heights)
    above, below = (figure.add_subfigure(grid[row]) for row in range(2))
    draw_smiles(above, review, shown)
    draw_local_vol(below, review)
    some = f", {len(shown)} of {len(expiries)} expiries" * (len(shown) < len(expiries))
    above.suptitle(review.model_name + some, x=0.05, y=0.99, ha="left")
    return figure


def smiles_height(count: int) -> float:
    return _LEGEND_HEIGHT + _ROW_HEIGHT * math.ceil(count / _COLUMNS)


def draw_smiles(figure: FigureBase, review: Review, expiries: FloatArray) -> None:
    """The margins are fixed, since an automatic layout of sixty panels would take many seconds."""
    fit, height = review.fit, smiles_height(len(expiries))
    grid = figure.add_gridspec(
        math.ceil(len(expiries) / _COLUMNS),
        min(len(expiries), _COLUMNS),
        left=0.06,
        right=0.98,
        bottom=0.45 / height,
        top=1 - (_LEGEND_HEIGHT + 0.2) / height,
        wspace=0.25,
        hspace=0.42,
    )
    lowest, highest = _quoted_strikes(review, expiries)
    strikes = np.geomspace(lowest, highest, _POINTS, axis=1)
    vols = np.asarray(fit.vol(expiries[:, None], strikes))
    lines: dict[str, Line2D] = {}
    for place, expiry in enumerate(expiries):
        axes = figure.add_subplot(grid[place])
        quotes = review.quotes[review.quotes["expiry"] == expiry]
        lines |= _draw_smile(axes, quotes, strikes[place], vols[place])
        axes.axvline(float(fit.forward(expiry)), color="#dde1e6", linewidth=1, zorder=0)
        axes.set_title(review.expiry_name(expiry), fontsize=_FONT_SIZE + 1, y=1, pad=4)
        if place % _COLUMNS == 0:
            axes.set_ylabel("implied volatility", fontsize=_FONT_SIZE)
        if place + _COLUMNS >= len(expiries):
            axes.set_xlabel("strike", fontsize=_FONT_SIZE)
    figure.legend(
        lines.values(), lines, loc="upper right", ncols=4, frameon=False, fontsize=_FONT_SIZE
    )


def _draw_smile(
    axes: Axes, quotes: pd.DataFrame, strikes: FloatArray, vols: FloatArray
) -> dict[str, Line2D]:
    used = quotes[quotes["used"]]
    spread, single = used[used["ask_vol"].notna()], used[used["ask_vol"].isna()]
    # One broken line, which an image holds in far less room than a line for each quote.
    bars = spread[["bid_vol", "ask_vol"]].assign(gap=np.nan).to_numpy().ravel()
    lines = {
        "model": axes.plot(strikes, vols, color=_MODEL, linewidth=1.2, zorder=3),
        "bid to ask": axes.plot(
            np.repeat(spread["strike"], 3), bars, "_-", color=_QUOTE, lw=1, ms=3, alpha=0.6
        ),
        "quote": axes.plot(single["strike"], single["market_vol"], "o", color=_QUOTE, ms=3.5),
    }
    # Those that were set aside may be anywhere, so they do not set the scale. Half of any chain is
    # in the money, and would hide the rest.
    axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())
    aside = quotes[~quotes["reason"].isin(["", "in the money"])].dropna(subset="market_vol")
    lines["set aside"] = axes.plot(
        aside["strike"], aside["market_vol"], "x", color=_ASIDE, ms=4, zorder=1
    )
    axes.xaxis.set_major_locator(MaxNLocator(4))
    axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(_percent)
    axes.tick_params(labelsize=_FONT_SIZE - 1)
    axes.spines[["top", "right"]].set_visible(False)
    return {name: line for name, (line,) in lines.items() if np.size(line.get_xdata())}


def draw_local_vol(figure: FigureBase, review: Review) -> None:
    """Between the strikes that are quoted, since beyond them it is only carried on."""
    fit, expiries = review.fit, np.unique(review.used["expiry"])
    lowest, highest = _quoted_strikes(review, expiries)
    # An option depends on the volatility at all earlier times.
    lowest, highest = (
        f.accumulate(x[::-1])[::-1] for f, x in [(np.fmin, lowest), (np.fmax, highest)]
    )
    roots = np.union1d(math.sqrt(expiries[-1]) * np.arange(_TIMES) / _TIMES, np.sqrt(expiries))
    edges = np.linspace(lowest.min(), highest.max(), _LEVELS + 1)
    times, levels = np.square((roots[1:] + roots[:-1]) / 2)[:, None], (edges[1:] + edges[:-1]) / 2
    vols, following = local_vols(fit, times, levels), np.searchsorted(expiries[:-1], times)
    vols[(levels < lowest[following]) | (levels > highest[following])] = np.nan

    axes = figure.add_axes((0.06, 0.13, 0.86, 0.77))
    low, high = np.nanquantile(vols, [_OUTLYING, 1 - _OUTLYING])
    high = min(high, _WIDEST * low)
    scale = LogNorm(low / 1.01, high * 1.01)
    mesh = axes.pcolormesh(roots, edges, vols.T, norm=scale, cmap="viridis", rasterized=True)
    axes.plot(roots, fit.forward(roots**2), "--", color="white", linewidth=1)
    marked = _spaced(np.sqrt(expiries), roots[-1] / 18)
    axes.set_xticks(marked, [tenor(root**2) for root in marked])
    axes.set_xlabel("time, on a scale of its square root", fontsize=_FONT_SIZE)
    axes.set_ylabel("level (the forward is dashed)", fontsize=_FONT_SIZE)
    axes.tick_params(labelsize=_FONT_SIZE - 1)
    title = "Local volatility" + " that gives the same smiles" * (not review.is_local)
    axes.set_title(title, fontsize=_FONT_SIZE + 1)
    bar = figure.colorbar(mesh, figure.add_axes((0.93, 0.13, 0.015, 0.77)), extend="both")
    ticks = np.geomspace(low, high, 6).tolist()
    bar.set_ticks(ticks, labels=[f"{tick:.{int(tick < 1)}%}" for tick in ticks])
    bar.ax.yaxis.set_minor_locator(NullLocator())
    bar.ax.tick_params(labelsize=_FONT_SIZE - 1)


def local_vols(fit: Fit, times: FloatArray, levels: FloatArray) -> FloatArray:
    """The model's own, or by Dupire's formula on its prices: NaN where those are too small."""
    if isinstance(fit.model, SplineVol):
        return fit.model.local_vol(*np.broadcast_arrays(times, levels))
    forwards = np.asarray(fit.forward(times))
    log_strike = np.log(levels / forwards)
    step = _NUDGE * fit.vol(times, forwards) * np.sqrt(times)

    def variance(t: FloatArray, k: FloatArray) -> FloatArray:
        return t * np.square(fit.vol(t, np.exp(k) * fit.forward(t)))

    low, w, high = (variance(times, log_strike + side * step) for side in (-1, 0, 1))
    early, late = (variance(times * (1 + side * _NUDGE), log_strike) for side in (-1, 1))
    slope, bend = (high - low) / (2 * step), (high - 2 * w + low) / step**2
    density = (1 - log_strike * slope / (2 * w)) ** 2 - slope**2 * (1 / w + 0.25) / 4 + bend / 2
    squares = (late - early) / (2 * _NUDGE * times) / density
    known = (black.price(log_strike, np.sqrt(w)) > _LEAST_PRICE) & (squares > 0)
    return np.sqrt(np.where(known, squares, np.nan))


def _quoted_strikes(review: Review, expiries: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The ends of each smile, with a little room so that one strike has a width too."""
    smiles = review.used.groupby("expiry")
    room = np.exp(0.1 * smiles["market_vol"].median()[expiries].to_numpy() * np.sqrt(expiries))
    strikes = smiles["strike"]
    return strikes.min()[expiries].to_numpy() / room, strikes.max()[expiries].to_numpy() * room


def _spaced(places: FloatArray, gap: float) -> list[float]:
    """The last, and as many others as leave room for their labels."""
    kept = [float(places[-1])]
    for place in places[::-1]:
        if kept[-1] - place >= gap:
            kept.append(float(place))
    return kept


def _percent(value: float, _: object) -> str:
    return f"{100 * value:.6g}%"
