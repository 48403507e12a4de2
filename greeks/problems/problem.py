"""A problem: a traced trade, the Greeks that are wanted of it, and the settings."""

from __future__ import annotations

from dataclasses import dataclass, replace

from greeks.estimators.derivation import CONTROL
from greeks.estimators.differences import Differences, WideDifferences
from greeks.estimators.methods import Method
from greeks.estimators.sensitivities import PRICE, Quoted, Sensitivity, resolve
from greeks.estimators.trade import TracedTrade
from greeks.problems.eligibility import Eligibility
from greeks.problems.hierarchy import Hierarchy, instability
from greeks.problems.settings import DEFAULT_PATHS, Settings
from greeks.products.base import Context, Product, require_assets
from sde.caching import lazy
from sde.checks import FloatArray, InputError, choice, shown
from sde.models.base import Process, plain_model
from sde.noise.sampler import Sampler, Sampling, Stream
from sde.paths.grid import Recording
from sde.paths.simulation import Simulation

#: Below this many paths, fitting a control variate would cost more than it saves.
_CONTROL_PATHS = 2**12
#: A product is readied once, before it is known how many paths a tolerance will take.
_TOLERANCE_EFFORT = 4.0


@dataclass(frozen=True, eq=False)
class Problem:
    trade: TracedTrade
    #: Without the price, which is always estimated.
    greeks: tuple[Sensitivity, ...]
    settings: Settings
    eligibility: Eligibility
    #: The grids to run, unless the trade's own is the only one. Pilots run on that in either case.
    hierarchy: Hierarchy | None
    #: What is known to be doubtful before any path is run.
    doubts: tuple[str, ...]

    @lazy
    def differences(self) -> dict[Method, Differences]:
        trade, settings = self.trade, self.settings
        most = settings.paths if settings.tolerance is None else settings.max_paths
        return {
            Method.FINITE_DIFFERENCE: Differences(trade, settings.paths, settings.bump, most),
            Method.WIDE_DIFFERENCE: WideDifferences.of(trade, settings.paths, most),
        }

    @lazy
    def controlled(self) -> bool:
        """Whether control variates are tried."""
        return (
            CONTROL in self.trade.structure.bases
            and self.settings.sampler.sampling != Sampling.PSEUDO
            and self.settings.paths >= _CONTROL_PATHS
            and self.trade.steps > 0
        )

    def on(self, recording: Recording) -> Problem:
        """The same on another grid."""
        return replace(self, trade=self.trade.on(recording))

    def on_finer_grids(self) -> Problem | None:
        """The same without its coarsest grids, if there are finer ones."""
        if not (self.hierarchy and self.hierarchy.can_be_raised):
            return None
        hierarchy = self.hierarchy.raised()
        recording = hierarchy.recording(self.trade, hierarchy.usual_level)
        return replace(self.on(recording), hierarchy=hierarchy)


def pose(given: Process | Quoted, product: Product, names: object, settings: Settings) -> Problem:
    """Check what is asked, and trace it. `names` is None for the default Greeks."""
    model = plain_model(given)
    if not isinstance(product, Product):
        raise InputError("product", f"must be one of the products in greeks, not {shown(product)}.")
    greeks = resolve(given, product, names)
    for name in settings.tolerance or ():
        if names is None and name not in (PRICE, *(greek.name for greek in greeks)):
            greeks += resolve(given, product, name)
        choice("tolerance", name, [PRICE, *(greek.name for greek in greeks)])
    scheme = model.scheme_name(settings.scheme, product.expiry)
    require_assets(model, product)

    def simulate(dates: tuple[float, ...], paths: int) -> tuple[FloatArray, FloatArray]:
        sampler = Sampler(Sampling.SOBOL, settings.sampler.seed, Stream.POLICY)
        simulation = Simulation(model, dates, scheme, settings.steps, sampler)
        return simulation.states_and_shocks(paths, settings.threads)

    moving = frozenset(key.removeprefix("product.") for greek in greeks for key in greek.keys)
    effort = _TOLERANCE_EFFORT if settings.tolerance else max(settings.paths / DEFAULT_PATHS, 1.0)
    true_dynamics = settings.steps is None or model.is_exact(scheme, continuous=False)
    ready = product.under(model, Context(simulate, moving, effort, true_dynamics))
    trade = TracedTrade.of(model, ready, scheme, settings.steps)
    if ties := {greek.keys[0]: greek.tie for greek in greeks if greek.tie}:
        trade = replace(trade, ties=ties)
    for greek in greeks:
        for key in greek.keys:
            trade.require_derivative(greek.name, key)
    hierarchy, doubts = None, tuple[str, ...]()
    if trade.steps and not trade.exact and settings.steps is None:
        hierarchy = Hierarchy.of(trade)
        trade, doubts = (
            trade.on(hierarchy.recording(trade, hierarchy.usual_level)),
            hierarchy.doubts,
        )
    elif not trade.exact:
        doubts = instability(trade)
    eligibility = Eligibility(trade, settings.least_paths)
    return Problem(trade, tuple(greeks), settings, eligibility, hierarchy, doubts)
