"""Turns the moments of a trade's columns into its estimates, and says which to doubt."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from greeks.estimators.methods import COMBINED, CONDITIONED, FINITE_DIFFERENCE, PATHWISE
from greeks.estimators.sensitivities import PRICE, TIME, Sensitivity
from greeks.results.error_bars import (
    LEAST_EFFECTIVE,
    RARE_JUMPS,
    degrees_of_freedom,
    doubt,
    standard_errors,
    unseen_jump,
)
from greeks.results.moments import Moments
from greeks.results.result import Estimate, Result
from greeks.runs.valuation import Valuation
from sde.checks import FloatArray

#: Where the columns of the price and of each Greek are, among those of a run.
Places = Mapping[Sensitivity, slice]

#: An entry of an array is doubted aloud only if it may be this large a share of the largest.
_MATERIAL = 0.05


def shaped(
    greek: Sensitivity,
    values: FloatArray,
    errors: FloatArray,
    scatter: FloatArray | None = None,
    **rest: Any,
) -> Estimate:
    """An estimate in the shape of its arguments, from its entries followed by any total."""
    last = Estimate(
        float(values[-1]),
        float(errors[-1]),
        _scatter=None if scatter is None else scatter[-1],
        **rest,
    )
    if not any(greek.arrays):
        return last

    def laid_out(entries: FloatArray) -> FloatArray:
        # A fixed place is marked -1, so it finds the zeros that stand in for the total.
        return np.concatenate([entries[:-1], 0.0 * entries[-1:] + 0.0])[greek.layout]

    scatter = None if scatter is None else laid_out(scatter)
    return Estimate(laid_out(values), laid_out(errors), total=last, _scatter=scatter, **rest)


class Summary:
    """The result of a valuation, from the moments of a run."""

    def __init__(self, valuation: Valuation, places: Places, moments: Moments, paths: int) -> None:
        self.valuation = valuation
        self.trade = valuation.trade
        self.moments = moments
        self.paths = paths
        self.places = places
        self.warnings: list[str] = []
        with np.errstate(all="ignore"):
            self._price_effective = float(moments.effective[places[valuation.price].start])
            self.estimates = {greek.name: self._estimate(greek) for greek in places}

    def result(self, cost: float) -> Result:
        settings = self.valuation.settings
        return Result(
            self.estimates,
            tuple(self.warnings),
            paths=self.paths,
            steps=self.trade.steps,
            scheme=self.trade.scheme,
            sampling=settings.sampling,
            seed=settings.seed,
            cost=cost * self.paths,
        )

    def _estimate(self, greek: Sensitivity) -> Estimate:
        moments, place = self.moments, self.places[greek]
        mixture, settings = self.valuation.mixtures[greek], self.valuation.settings
        selection, unseen = self.valuation.selection, self._unseen_kinks(greek)
        jumps_matter = selection.sobol or unseen is not None
        jumps = jumps_matter and any(selection.discontinuous(greek, m) for m in mixture)
        values, effective = moments.mean[place] + 0.0, moments.effective[place]
        errors = standard_errors(moments, settings.sampling, place, jumps)
        if unseen is not None:
            covered = errors * errors < RARE_JUMPS * unseen
            if CONDITIONED in mixture or (errors.all() and not jumps):
                effective = np.where(covered, np.inf, effective)
            errors = np.sqrt(errors * errors + unseen)
        fewest = min(*effective.tolist(), self._price_effective)
        if fewest < LEAST_EFFECTIVE or 0 in errors.tolist():
            errors = self._doubted(greek, values, errors, effective)
        reasons = {d for method in mixture for d in selection.doubts(greek, method)}
        self.warnings += [f"{greek.name}: {reason}" for reason in sorted(reasons)]
        combined = settings.method == COMBINED and greek.name != PRICE
        method = next(iter(mixture)).replace(CONDITIONED, PATHWISE)
        return shaped(
            greek,
            values,
            errors,
            moments.deviations[place],
            method=COMBINED if combined else method,
            weights=dict(mixture) if combined else None,
            degrees_of_freedom=degrees_of_freedom(moments, settings.sampling, place.stop - 1),
        )

    def _unseen_kinks(self, greek: Sensitivity) -> FloatArray | None:
        """The variance of two more paths crossing a kink, where the estimator hides its size."""
        valuation, moments = self.valuation, self.moments
        mixture = valuation.mixtures[greek]
        if CONDITIONED not in mixture and FINITE_DIFFERENCE not in mixture:
            return None
        variances = moments.variance[self.places[greek]]
        if not variances.any() and self._is_exact(greek):
            return None
        if CONDITIONED in mixture:
            gaps: Any = valuation.selection.trials[greek, CONDITIONED].gaps
            total = [np.sqrt(gaps).sum() ** 2] * any(greek.arrays)
            return 2 * np.append(gaps, total) / self.paths**2
        if variances.max() < np.square(1e-9 * self.usual_size(greek)):  # At most rounding error.
            kick = valuation.differences(self.trade).kicks[greek.name]
            size = kick * self.usual_size(valuation.price) / self.paths
            return np.full_like(variances, 2 * size * size)
        return None

    def _doubted(
        self, greek: Sensitivity, values: FloatArray, errors: FloatArray, effective: FloatArray
    ) -> FloatArray:
        """The errors of a Greek that rests on few paths, or whose price does."""
        flat = effective == 0
        if flat.all() and self._is_exact(greek):
            return np.zeros_like(errors)
        # As if two more paths had come out differently: by as much as others did, or a usual size.
        place = self.places[greek]
        spread = np.sqrt(self.moments.variance[place][~flat].max(initial=0.0))
        usual = np.maximum(np.abs(values), spread or self.usual_size(greek))
        unseen = np.where(flat, 2 * np.square(usual / self.paths), unseen_jump(self.moments, place))
        errors = np.sqrt(errors * errors + unseen * (effective < LEAST_EFFECTIVE))
        errors = np.maximum(errors, 1e-16 * spread)
        if self._price_effective < LEAST_EFFECTIVE and not self._is_exact(self.valuation.price):
            # A weight is noisy on every path, which would hide that the payoff hardly ever varied.
            effective = np.minimum(effective, self._price_effective)
            if not self._price_effective:
                errors = np.maximum(errors, self.usual_size(greek) / self.paths)
        reach = np.abs(values) + 3 * errors
        material = reach >= _MATERIAL * reach[: len(greek.entries)].max()
        if (least := effective[material].min(initial=np.inf)) < LEAST_EFFECTIVE:
            self.warnings.append(doubt(greek.name, least, self.paths))
        return errors

    def _is_exact(self, greek: Sensitivity) -> bool:
        if self.trade.structure.derive(()).certain:
            return True
        route = self.valuation.selection.route(greek, PATHWISE) if greek.keys else ""
        if not isinstance(route, str) and self.trade.structure.derive(route).certain:
            return True
        return self.valuation.selection.certain(greek)

    def usual_size(self, greek: Sensitivity) -> float:
        """The size that one path's estimator might have, from the units of the Greek."""
        price = self.places[self.valuation.price].start
        size = max(abs(float(self.moments.mean[price])), float(self.moments.variance[price]) ** 0.5)
        size = size or float(np.max(np.abs(self.trade.model.start))) or 1.0
        for key, argument in zip(greek.keys, greek.arguments, strict=True):
            unit = self.trade.horizon if key == TIME else max(np.max(np.abs(argument.value)), 1.0)
            size /= float(unit) or 1.0
        return size
