"""Mixed trades on 10 underlyings with monthly dates: default Greeks and paths, on all cores."""

import multiprocessing
import tempfile
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import greeks
from benchmarks import machine
from benchmarks.figure import Figure
from greeks.books.book import read_book

_UNDERLYINGS = 10
#: A book that is too small for its trades to have many paths in common.
_FEW = 80

#: Seconds, and the standard errors by trade and Greek.
Timed = tuple[float, dict[tuple[str, str], float]]


def run(trades: int = 1_000, paths: int | None = None) -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        few, small, large = (_write_book(Path(folder), n) for n in (_FEW, trades, 10 * trades))
        yield from _against_one_by_one(few, f"{_FEW} trades", paths, rounds=5)
        yield from _against_one_by_one(small, f"{trades:,} trades", paths, rounds=2)
        measured = []
        for book in (small, large):
            with multiprocessing.get_context("spawn").Pool(1) as pool:
                measured.append(pool.apply(_seconds_and_bytes, (book, paths)))
    (fewer, _), (many, peak) = measured
    yield Figure(f"{10 * trades:,} trades", many, "s")
    # A tenth is allowed for the noise of two single timings.
    yield Figure(f"time a trade against {trades:,} trades", many / fewer / 10, "times", at_most=1.1)
    yield Figure(f"peak memory of {10 * trades:,} trades", peak / 1e9, "GB", at_most=1)


def _against_one_by_one(book: Path, label: str, paths: int | None, rounds: int) -> Iterator[Figure]:
    # The sides take turns, and the first round may have kernels to compile.
    turns = [(_together(book, paths=paths), _one_by_one(book, paths=paths)) for _ in range(rounds)]
    (shared, errors), (single, own) = (
        min(side, key=lambda timed: timed[0]) for side in zip(*turns, strict=True)
    )
    ratios = [errors[key] / error for key, error in own.items() if error > 0]
    yield Figure(f"{label}: as a book", shared, "s")
    yield Figure(f"{label}: one by one", single, "s")
    yield Figure(f"{label}: time against one by one", shared / single, "times", at_most=0.5)
    for name, share, most in (("median", 0.5, 1.2), ("9th decile", 0.9, 2)):
        ratio = float(np.quantile(ratios, share))
        yield Figure(f"{label}: error ratio, {name}", ratio, "times", at_most=most)


def _together(book: Path, **settings: Any) -> Timed:
    start = time.perf_counter()
    with warnings.catch_warnings(action="ignore", category=greeks.AccuracyWarning):
        result = greeks.risk(book, **settings)
    seconds = time.perf_counter() - start
    if not result.complete:
        raise RuntimeError(result.failures[0].reason)
    return seconds, result.to_frame().set_index(["id", "greek"])["stderr"].to_dict()


def _one_by_one(book: Path, **settings: Any) -> Timed:
    trades = read_book(book).trades
    start = time.perf_counter()
    with warnings.catch_warnings(action="ignore", category=greeks.AccuracyWarning):
        results = [greeks.estimate(trade.model, trade.product, **settings) for trade in trades]
    return time.perf_counter() - start, {
        (trade.id, name): abs(trade.quantity) * estimate.stderr
        for trade, result in zip(trades, results, strict=True)
        for name, estimate in result.items()
    }


def _seconds_and_bytes(book: Path, paths: int | None) -> tuple[float, int]:
    return _together(book, paths=paths)[0], machine.peak_bytes()


def _write_book(folder: Path, count: int) -> Path:
    rng = np.random.default_rng(count)
    path = folder / f"{count}.csv"
    pd.DataFrame([_trade(number, rng) for number in range(count)]).to_csv(path, index=False)
    return path


def _trade(number: int, rng: np.random.Generator) -> dict[str, Any]:
    underlying, months = number % _UNDERLYINGS, int(rng.integers(3, 25))
    spot = 50.0 + 10 * underlying
    barrier = {"barrier": spot * rng.uniform(0.7, 0.85), "knock": "down_out", "monitoring": months}
    kind, seen = (("call", 1.05), ("put", 0.95))[rng.integers(2)]
    products: list[dict[str, Any]] = [
        {"product": "european"},
        {"product": "digital"},
        {"product": "asian", "fixings": months},
        {"product": "barrier", **barrier},
        {"product": "lookback", "monitoring": months, "extreme": seen * spot},
    ]
    return {
        "id": f"T{number}",
        "underlying": f"U{underlying}",
        **products[rng.integers(len(products))],
        "type": kind,
        "strike": spot * rng.uniform(0.9, 1.1),
        "expiry": f"{months}M",
        "quantity": rng.choice([-1, 1]) * rng.integers(1, 100),
        "spot": spot,
        "vol": 0.15 + 0.02 * underlying,
        "rate": 0.04,
        "dividend": 0.01,
    }
