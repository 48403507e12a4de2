"""Values many trades on the same noise, and on the same paths where they can share them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from greeks.products.base import Product
from greeks.results.result import Result
from greeks.runs import progress
from greeks.runs.corners import corner_doubts
from greeks.runs.preparation import prepare
from greeks.runs.run import Run
from greeks.runs.settings import Settings
from greeks.runs.sharing import MOST_TRADES, batches
from greeks.runs.summary import Summary
from greeks.runs.valuation import Valuation
from sde.models.base import Process

#: A model, a product, and the names of the Greeks wanted, or None for the default ones.
Position = tuple[Process, Product, Any]
Outcome = Result | ValueError

#: In a larger book, each method that some trade prefers would be another pass over shared paths.
_FEW = 32
#: Trades that are traced and held in memory at once.
_WINDOW = 8 * MOST_TRADES


def value_all(positions: Sequence[Position], settings: Settings) -> list[Outcome]:
    """Each position's result, or the error that stopped it. Any of the results can be netted."""
    by_model: dict[Process, list[int]] = {}
    for k, (model, _, _) in enumerate(positions):
        by_model.setdefault(model, []).append(k)
    outcomes: dict[int, Outcome] = {}
    with settings.connected() as settings, progress.tracking(len(positions)) as tracker:
        for window in _windows(list(by_model.values())):
            numbers: dict[Valuation, int] = {}
            for k in window:
                try:
                    numbers[Valuation(*positions[k], settings, lean=len(positions) > _FEW)] = k
                except ValueError as error:
                    outcomes[k] = error
            for batch in batches(list(numbers)):
                with tracker.portion(len(batch)):
                    outcomes |= {numbers[v]: found for v, found in _value(batch, settings).items()}
    return [outcomes[k] for k in range(len(positions))]


def _windows(groups: list[list[int]]) -> Iterator[list[int]]:
    window: list[int] = []
    for group in groups:
        for start in range(0, len(group), _WINDOW):
            if len(window) + len(part := group[start : start + _WINDOW]) > _WINDOW:
                yield window
                window = []
            window += part
    yield window


def _value(batch: list[Valuation], settings: Settings) -> dict[Valuation, Outcome]:
    outcomes: dict[Valuation, Outcome] = {}
    try:
        while waiting := [valuation for valuation in batch if valuation not in outcomes]:
            outcomes |= prepare(waiting, settings)
            outcomes |= _main_run([v for v in waiting if v not in outcomes], settings)
    except ValueError as error:
        # Too large to run together, or one trade cannot be added to a job: find out which.
        if len(batch) == 1:
            return {batch[0]: error}
        middle = len(batch) // 2
        return _value(batch[:middle], settings) | _value(batch[middle:], settings)
    return outcomes


def _main_run(valuations: list[Valuation], settings: Settings) -> dict[Valuation, Outcome]:
    """A trade is left out of the answer if it must choose another method."""
    if not valuations:
        return {}
    run = Run(settings)
    places = [
        run.add_all(v.samples(v.trade, v.trade.inputs(run.job, run.sampler))) for v in valuations
    ]
    moments = run.extend(settings.paths)
    outcomes: dict[Valuation, Outcome] = {}
    for valuation, own in zip(valuations, places, strict=True):
        try:
            if valuation.accept(moments, own):
                summary = Summary(valuation, own, moments, settings.paths)
                summary.warnings += corner_doubts(valuation, summary.estimates)
                outcomes[valuation] = summary.result(run.job.cost / len(valuations))
        except ValueError as error:
            outcomes[valuation] = error
    return outcomes
