"""Rounds of pilots, for one trade or for many on shared paths."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from greeks.runs.pilot import run_pilot
from greeks.runs.run import Run
from greeks.runs.settings import Settings
from greeks.runs.valuation import Valuation
from sde.noise.sampler import Stream


def prepare(valuations: Sequence[Valuation], settings: Settings) -> dict[Valuation, ValueError]:
    """Run pilots on shared paths until all methods are decided. Returns the trades that failed."""
    failed: dict[Valuation, ValueError] = {}
    waiting = list(valuations)
    while waiting:
        run, places = Run(settings, Stream.PILOT), {}
        for valuation in waiting:
            try:
                if found := valuation.add_pilot(run):
                    places[valuation] = found
                else:
                    valuation.decide()
            except ValueError as error:
                failed[valuation] = error
        if places:
            pilot = run_pilot(run)
        for valuation, found in places.items():
            try:
                with np.errstate(all="ignore"):
                    valuation.read_pilot(found, pilot)
            except ValueError as error:
                failed[valuation] = error
        waiting = [valuation for valuation in places if valuation not in failed]
    return failed
