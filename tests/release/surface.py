"""What the installed code offers its users, found by using it as they do.

Each section maps a subject to a list of words. Where the code cannot list what it accepts, the
candidates below are tried. Add to them when the manual does.
"""

import builtins
import importlib
import inspect
import re
import tempfile
import warnings
from contextlib import chdir

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import greeks
import sde
from tests.products.matrix import MODELS, PRODUCTS
from tests.release import command, signatures

PACKAGES = ["greeks", "sde", "greeks.distributions", "greeks.studies"]
METHODS = (
    "auto pathwise likelihood_ratio weak_derivative malliavin mixed combined finite_difference"
)
GRADIENT_METHODS = f"{METHODS} slice_ratio joint_slice_ratio gumbel_softmax"
SAMPLERS = "B L truncated directional directional_linear W beta"
SAMPLINGS = "sobol antithetic pseudo"
SCHEMES = "exact euler log_euler milstein quadratic_exponential lognormal"
GREEKS = "delta gamma vega volga vanna rho dividend_rho theta"
CHOICES = """call put one_touch no_touch cash asset arithmetic geometric down_out up_out down_in
    up_in up down sum best worst expiry hit observations continuous"""
BOOK_COLUMNS = "id product model quantity underlying calendar day_count type"
#: The manual's attributes and methods. Others that happen to have no underscore are not promised.
ATTRIBUTES = {
    "Result": "to_frame warnings paths steps scheme sampling seed cost keys values items get",
    "Estimate": """value stderr method interval degrees_of_freedom total weights step_bias biased
        __float__""",
    "gradient(...)": "to_frame warnings expectation keys values items get",
    "risk(...)": "to_frame complete failures warnings run save",
    "risk(...).failures[0]": "id reason underlying",
    "validate(...)": "verdict to_frame save",
    "Paths": "times values tangents",
    "Distribution": "sample sample_shape discrete",
    "date of Cashflows": "value time index is_last entry",
}

MODEL, CALL = MODELS["black_scholes"], PRODUCTS["european"]
#: Products that have every continuous term, and no term that would rule out a choice.
FULL = [
    greeks.Digital("call", 100, 1.0),
    greeks.Asian("call", 100, 1.0, 2, past_fixings=[99]),
    greeks.Touch("one_touch", 120, 1.0, "up"),
    greeks.Basket("call", 100, 1.0, weights=[1.0]),
    greeks.Autocallable(expiry=1.0, observations=2, coupon=0.02, knock_in_level=0.8, initial=[99]),
]
#: One of each class that a book can name: the last that is listed.
INSTANCES = {type(each).__name__: each for each in [*MODELS.values(), *PRODUCTS.values(), *FULL]}
LAW = greeks.distributions.Normal(np.zeros(2), 1.0)
TRADE = {
    "product": "european",
    "option_type": "call",
    "strike": 100,
    "expiry": 1,
    "spot": 100,
    "vol": 0.2,
}
FEW = {"paths": 64}


def _exported():
    for package in map(importlib.import_module, PACKAGES):
        for name in package.__all__:
            yield package.__name__, name, getattr(package, name)


def _arguments(instance):
    return list(inspect.signature(type(instance)).parameters)


def _book(*changes):
    return pd.DataFrame([TRADE | each for each in changes or [{}]])


def _square(x):
    return (x * x).sum(axis=1)


def _raised(function, *arguments, **keywords):
    try:
        function(*arguments, **keywords)
    except Exception as error:
        return error
    return None


def _accepted(candidates, use):
    return [name for name in candidates.split() if _raised(use, name) is None]


def _results():
    dates = []
    noted = greeks.Cashflows(lambda date, state: dates.append(date) or date.value, times=[1.0])
    result = greeks.estimate(MODEL, noted, [], **FEW)
    risk = greeks.risk(_book({}, {"strike": "unknown"}), greeks="price", **FEW)
    return {
        "Result": result,
        "Estimate": result["price"],
        "gradient(...)": greeks.gradient(_square, LAW, samples=64),
        "risk(...)": risk,
        "risk(...).failures[0]": risk.failures[0],
        "validate(...)": greeks.validate(MODEL, CALL, [], **FEW),
        "Paths": sde.simulate(MODEL, [1.0], **FEW),
        "Distribution": LAW,
        "date of Cashflows": dates[0],
    }


def names():
    return {package: list(importlib.import_module(package).__all__) for package in PACKAGES}


def parameters():
    found = {
        f"{package}.{name}": signatures.written(value)
        for package, name, value in _exported()
        if callable(value) and not (inspect.isclass(value) and issubclass(value, BaseException))
    }
    for subject, result in _results().items():
        for name in ATTRIBUTES[subject].split():
            method = getattr(result, name, None)
            if inspect.ismethod(method) and method.__module__.startswith(("greeks", "sde")):
                found[f"{subject}.{name}"] = signatures.written(method)
    return {
        subject: [word for word in words if not word.startswith("_")]
        for subject, words in found.items()
    }


def attributes():
    subjects = _results() | INSTANCES | {"Curve": sde.Curve([1.0], [0.2])}
    return {
        subject: [
            name
            for name in (ATTRIBUTES[subject].split() if subject in ATTRIBUTES else _arguments(each))
            if hasattr(each, name)
        ]
        for subject, each in subjects.items()
    }


def exceptions():
    """The classes by which each kind of trouble can be caught."""
    huge = greeks.Payoff(lambda path: np.exp(100 * path[-1]), times=[1.0])
    branching = greeks.Payoff(lambda path: 1.0 if path[-1] > 100 else 0.0, times=[1.0])
    troubles = {
        "MethodError": greeks.MethodError(),
        "AccuracyWarning": greeks.AccuracyWarning(),
        "an unusable argument": _raised(greeks.estimate, MODEL, CALL, paths=-1),
        "an unusable term": _raised(greeks.European, "call", 100, -1),
        "an unusable book": _raised(greeks.risk, _book({"strike": "unknown"})),
        "a biased method": _raised(greeks.estimate, MODEL, PRODUCTS["digital"], method="pathwise"),
        "a biased gradient": _raised(greeks.gradient, _square, LAW, method="malliavin"),
        "an overflow": _raised(greeks.estimate, MODEL, huge, [], **FEW),
        "a payoff that cannot be traced": _raised(greeks.estimate, MODEL, branching),
        "a Greek that was not estimated": _raised(lambda: _results()["Result"]["delta"]),
    }
    public = [*vars(builtins).values(), *(value for *_, value in _exported())]
    classes = [each for each in public if inspect.isclass(each) and issubclass(each, Exception)]
    return {
        trouble: sorted({each.__name__ for each in classes if isinstance(error, each)})
        for trouble, error in troubles.items()
    }


def methods():
    def estimate(name):
        greeks.estimate(MODEL, CALL, "gamma" if name == "mixed" else "delta", method=name, **FEW)

    def gradient(name="auto", **options):
        law = greeks.distributions.Bernoulli([0.5, 0.5]) if name == "gumbel_softmax" else LAW
        order, wanted = 1 + (name == "mixed"), _arguments(law)[:1]
        greeks.gradient(_square, law, wanted, method=name, order=order, samples=64, **options)

    def slice_ratio(name):
        law = greeks.distributions.SymmetricBeta(np.zeros(2), 1.0, 1.5) if name == "beta" else LAW
        wanted = ["std" if name == "W" else "mean"]
        greeks.gradient(_square, law, wanted, method="slice_ratio", sampler=name, samples=64)

    return {
        "estimate: method": _accepted(METHODS, estimate),
        "estimate: sampling": _accepted(
            SAMPLINGS, lambda name: greeks.estimate(MODEL, CALL, [], sampling=name, **FEW)
        ),
        "gradient: method": _accepted(GRADIENT_METHODS, gradient),
        "gradient: sampling": _accepted(SAMPLINGS, lambda name: gradient(sampling=name)),
        "gradient: baseline": _accepted(
            "optimal mean", lambda name: gradient("likelihood_ratio", baseline=name)
        ),
        "gradient: sampler": _accepted(SAMPLERS, slice_ratio),
    }


def _trade(instance):
    if instance in MODELS.values():
        return instance, PRODUCTS["worst_of"]
    return MODEL, instance


def schemes():
    def of(model):
        trade = _trade(model)
        return _accepted(SCHEMES, lambda s: greeks.estimate(*trade, [], scheme=s, steps=2, **FEW))

    return {name: of(each) for name, each in INSTANCES.items() if each in MODELS.values()}


def greek_names():
    def of(instance):
        # Differences need no kernel but the price's.
        options = {"method": "finite_difference", "steps": 2, **FEW}
        own = " ".join(f"d_{argument}" for argument in _arguments(instance))
        return _accepted(
            f"{GREEKS} {own}" if instance in MODELS.values() else own,
            lambda name: greeks.estimate(*_trade(instance), [name], **options)[name],
        )

    default = list(greeks.estimate(MODEL, CALL, method="finite_difference", **FEW))
    return {"by default": default} | {name: of(each) for name, each in INSTANCES.items()}


def choices():
    def of(product, term):
        terms = {name: getattr(product, name) for name in _arguments(product)}
        return _accepted(CHOICES, lambda choice: type(product)(**terms | {term: choice}))

    return {
        f"{name}: {term}": of(each, term)
        for name, each in INSTANCES.items()
        for term in _arguments(each)
        if term == "monitoring" or isinstance(getattr(each, term), str)
    }


def columns():
    def doubts(book):
        return len(greeks.risk(book, greeks="price", **FEW).warnings)

    def is_read(column):
        """One that is not gets a warning."""
        book = _book().rename(columns={"option_type": "type"} if column == "type" else {})
        return doubts(book.reindex(columns=dict.fromkeys([*book, column]))) == doubts(_book())

    def study(function, **keywords):
        table = function(MODEL, CALL, ax=Figure().subplots(), **FEW | keywords)
        return [table.index.name, *table.columns, *(f"attrs[{key}]" for key in table.attrs)]

    arguments = [name for each in INSTANCES.values() for name in _arguments(each)]
    studies, results = greeks.studies, _results()
    results["Result"] = greeks.estimate(MODEL, CALL, [], scheme="euler", step_bias=True, **FEW)
    frames = {name: each.to_frame() for name, each in results.items() if hasattr(each, "to_frame")}
    return {
        "a book": list(filter(is_read, dict.fromkeys([*BOOK_COLUMNS.split(), *arguments]))),
        **{
            name: [*filter(None, frames[name].index.names), *frames[name].columns]
            for name in frames
        },
        "compare_methods": study(studies.compare_methods, methods=["pathwise"]),
        "path_convergence": study(studies.path_convergence, paths=[64, 128]),
        "step_bias": study(studies.step_bias, greek="price", scheme="euler", steps=[2, 4]),
        "sweep": study(studies.sweep, parameter="spot", values=[90, 110]),
        "tangent_paths": list(studies.tangent_paths(MODEL, 1.0, ax=Figure().subplots(2)).columns),
    }


def flags():
    def of(name):
        text = re.sub(r"\x1b\[[\d;]*m", "", command.run(name, "--help").output)
        # The help also mentions flags in passing, so each is put to the parser.
        mentioned = sorted(set(re.findall(r"(?<!\S)--?[a-z][a-z-]*", text)))
        return [flag for flag in mentioned if command.run(name, flag, "1", "--help").status == 0]

    return {name: of(name) for name in ("risk", "validate")}


def exit_statuses():
    lines = [
        "good.csv",
        "one_bad_trade.csv",
        "missing.csv",
        "good.csv --seed -1",
        "good.csv --threads 1 --format table",
        "good.csv --format csv",
        "good.csv --format json",
        "good.csv --units raw",
        "good.csv --units desk",
        "good.csv -o saved.html",
    ]
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        _book().to_csv("good.csv", index=False)
        _book({}, {"strike": "unknown"}).to_csv("one_bad_trade.csv", index=False)
        return {
            line: [command.run(*line.split(), "--greeks", "price", "--paths", 1024).status]
            for line in [
                *(f"risk {line}" for line in lines if "html" not in line),
                *(f"validate {line}" for line in lines if "units" not in line),
            ]
        }


SECTIONS = {
    section.__name__: section
    for section in (
        *(names, parameters, attributes, exceptions, methods, schemes, greek_names, choices),
        *(columns, flags, exit_statuses),
    )
}


def describe(section):
    # So few paths deserve warnings, which are beside the point here.
    with warnings.catch_warnings(action="ignore", category=greeks.AccuracyWarning):
        return SECTIONS[section]()
