"""One trade on its way from arguments to a result: through pilots, then the main run."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from greeks.estimators.columns import Builder, Columns
from greeks.estimators.conditioning import conditioned
from greeks.estimators.derivation import CONTROL
from greeks.estimators.differences import Differences
from greeks.estimators.methods import CONDITIONED, FINITE_DIFFERENCE, SIMULATION
from greeks.estimators.sensitivities import PRICE, Sensitivity, resolve
from greeks.estimators.trade import Trade
from greeks.products.base import Context, Product, require_assets
from greeks.results.moments import Moments
from greeks.runs.contest import Mixture
from greeks.runs.pilot import Pilot, fit, rows_of
from greeks.runs.run import Run
from greeks.runs.selection import Selection
from greeks.runs.settings import Settings
from sde.checks import FloatArray, InputError, PathError, choice, shown
from sde.kernels.job import Job, Rows, Term
from sde.models.base import Process, require_model
from sde.noise.sampler import Sampler, Stream
from sde.paths.inputs import Inputs
from sde.paths.simulation import Simulation

#: Below this many paths, fitting a control variate would cost more than it saves.
_CONTROL_PATHS = 2**12

#: Greeks by the method that gives them.
Groups = dict[str, list[Sensitivity]]

_costs: dict[Any, float] = {}


class Valuation:
    def __init__(
        self,
        model: Process,
        product: Product,
        names: Any,
        settings: Settings,
        *,
        lean: bool = False,
    ) -> None:
        """`lean` forgoes contests and control variates where they cost more than the paths."""
        require_model(model)
        if not isinstance(product, Product):
            raise InputError(
                "product", f"must be one of the products in greeks, not {shown(product)}."
            )
        self.settings = settings
        self.price = Sensitivity(PRICE)
        self.greeks = resolve(model, product, names)
        for name in settings.tolerance or ():
            if names is None and name not in (PRICE, *(greek.name for greek in self.greeks)):
                self.greeks += resolve(model, product, name)
            choice("tolerance", name, [PRICE, *(greek.name for greek in self.greeks)])
        scheme = model.scheme_name(settings.scheme)
        moving = frozenset(key.removeprefix("product.") for g in self.greeks for key in g.keys)
        require_assets(model, product)
        product = product.under(
            model, Context(functools.partial(self._simulate, model, scheme), moving)
        )
        self.lean = lean and model.is_exact(scheme, product.continuous)
        self.use(Trade(model, product, scheme, settings.steps))
        for greek in self.greeks:
            for key in greek.keys:
                self.trade.require_derivative(greek.name, key)

    def use(self, trade: Trade) -> None:
        """Start afresh with the trade as it lies on some grid."""
        settings = self.settings
        self.trade = trade
        self.selection = Selection(trade, settings, self._cost, lean=self.lean)
        self.controlled = (
            CONTROL in trade.structure.bases
            and settings.sampling != "pseudo"
            and settings.paths >= _CONTROL_PATHS
            and trade.steps > 0
            and not self.lean
        )
        self._bumps: dict[Trade, Differences] = {}

    def differences(self, trade: Trade) -> Differences:
        return self._bumps.setdefault(
            trade, Differences(trade, self.settings.paths, self.settings.bump)
        )

    def _simulate(
        self, model: Process, scheme: str, dates: tuple[float, ...], paths: int
    ) -> tuple[FloatArray, FloatArray]:
        sampler = Sampler("sobol", self.settings.seed, Stream.POLICY)
        simulation = Simulation(model, dates, scheme, self.settings.steps, sampler)
        return simulation.states_and_shocks(paths, self.settings.threads)

    def _columns(
        self, trade: Trade, inputs: Inputs, groups: Groups, *, alone: bool = False
    ) -> dict[str, Columns]:
        """The columns of each group, and the price's under its own method."""
        selection = self.selection
        price = selection.trials.get((self.price, SIMULATION))
        peers = groups if alone else _grouped((g, selection.candidates(g)) for g in self.greeks)
        made: dict[str, Columns] = {}

        def build(method: str, greeks: list[Sensitivity], inputs: Inputs) -> Columns:
            routes = {
                greek: selection.usable_route(greek, method) for greek in peers.get(method, ())
            }
            return Builder(trade, inputs, self.controlled, price.mean if price else 0.0).columns(
                routes, greeks
            )

        for method, greeks in groups.items():
            if method == FINITE_DIFFERENCE:
                differences = self.differences(trade)
                made[method] = {greek.name: differences.columns(inputs, greek) for greek in greeks}
            elif method == CONDITIONED:
                made[method] = conditioned(trade, inputs, functools.partial(build, method, greeks))
            else:
                made[method] = build(method, greeks, inputs)
            if PRICE in made[method]:
                made.setdefault(SIMULATION, made[method])
        if SIMULATION not in made:
            made[SIMULATION] = build(SIMULATION, [], inputs)
        return made

    def _cost(self, greek: Sensitivity, method: str) -> float:
        """The counted work of one path, were this Greek the only one."""
        trade, sampler = self.trade, self.settings.sampler()
        # All that the cost depends on: a result must not depend on what was run before it.
        key = (
            trade.structure,
            trade.sizes(),
            greek.keys,
            method,
            sampler.sampling,
            self.controlled,
        )
        if (cost := _costs.get(key)) is None:
            job = Job()
            self._columns(trade, trade.inputs(job, sampler), {method: [greek]}, alone=True)
            cost = job.cost
            if len(_costs) > 100_000:
                _costs.clear()
            if method != FINITE_DIFFERENCE:  # Its number of points depends on the values.
                _costs[key] = cost
        return cost

    def add_pilot(self, run: Run) -> list[tuple[Sensitivity, str, Any, slice]]:
        """Add whatever still needs a pilot to a run, and say where its columns are."""
        groups = _grouped((g, self.selection.untried(g, self.controlled)) for g in self.greeks)
        priced = (self.price, SIMULATION) in self.selection.trials
        if not groups and (priced or not self.controlled):
            return []
        made = self._columns(self.trade, self.trade.inputs(run.job, run.sampler), groups)
        groups = {SIMULATION: [] if priced else [self.price], **groups}
        columns = {(g, m): made[m][g.name] for m, greeks in groups.items() for g in greeks}
        rows = {
            key: [row for c in entries for row in rows_of(c)] for key, entries in columns.items()
        }
        return [(*key, columns[key], place) for key, place in run.add_all(rows).items()]

    def read_pilot(self, places: Any, pilot: Pilot) -> None:
        for greek, method, columns, place in places:
            unseen = self.selection.sobol and self.selection.discontinuous(greek, method)
            self.selection.record(greek, method, fit(columns, pilot, place.start, unseen=unseen))
        if not np.isfinite(self.selection.trials[self.price, SIMULATION].variance):
            raise self.overflow()

    def overflow(self) -> PathError:
        return PathError(
            f"some paths, or their payoffs, overflowed or became NaN. {PathError.advice}"
        )

    def decide(self) -> None:
        self.mixtures: dict[Sensitivity, Mixture] = {self.price: {SIMULATION: 1.0}}
        self.mixtures |= {greek: self.selection.mixture(greek) for greek in self.greeks}

    def samples(self, trade: Trade, inputs: Inputs) -> dict[Sensitivity, list[Rows]]:
        """For the price and each Greek, a row for each entry, and for an array then their total."""
        groups = _grouped((greek, self.mixtures[greek]) for greek in self.greeks)
        made = self._columns(trade, inputs, groups)
        rows = {}
        for greek, mixture in self.mixtures.items():
            entries: list[list[Term]] = [[] for _ in greek.entries]
            for method, weight in mixture.items():
                trial = self.selection.trials.get((greek, method))
                for k, column in enumerate(made[method][greek.name]):
                    slopes = [-1.0, *(trial.slopes[k] if trial else ())]
                    pairs = zip(slopes, rows_of(column), strict=False)
                    entries[k] += [Term(-weight * slope, row) for slope, row in pairs if slope]
            rows[greek] = [inputs.job.combine(terms) for terms in entries]
            if any(greek.arrays):
                total = list(map(Term, greek.multiplicities, rows[greek]))
                rows[greek].append(inputs.job.combine(total))
        return rows

    def accept(self, moments: Moments, places: Mapping[Sensitivity, slice]) -> bool:
        """Whether a main run's numbers were all finite. If not, their methods are ruled out."""
        if moments.finite.all():
            return True
        finite = {greek: moments.finite[place].all() for greek, place in places.items()}
        if not finite[self.price]:
            raise self.overflow()
        for greek in (greek for greek in self.greeks if not finite[greek]):
            if FINITE_DIFFERENCE in self.mixtures[greek]:
                raise PathError(f"{greek.name} is not finite on some paths. {PathError.advice}")
            for method in self.mixtures[greek]:
                self.selection.fail(greek, method)
        return all(finite.values())


def _grouped(pairs: Iterable[tuple[Sensitivity, Iterable[str]]]) -> Groups:
    groups: Groups = {}
    for greek, methods in pairs:
        for method in methods:
            groups.setdefault(method, []).append(greek)
    return groups
