"""QuantLib's ways to price a case. Each takes a `fineness`, which scales its grid or quadrature."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import QuantLib as ql
from scipy.special import exprel

from greeks.validation.references import processes
from greeks.validation.references.case import Case
from greeks.validation.references.clock import EXPIRY, Clock
from greeks.validation.references.instruments import OPTION_TYPES, instrument
from sde.checks import FloatArray

#: The relative error of a closed form, once it has been differenced.
_ROUNDING = 1e-8


class Engine(NamedTuple):
    name: str
    price: Callable[[Case, Clock, float], float]
    #: How many times the usual size its bumps must be, since its price is rough on a small scale.
    widen: int = 1
    #: A relative error that neither a coarser grid nor a wider bump would show.
    floor: float = _ROUNDING


def _engine(
    name: str,
    arguments: Callable[[Case, Clock, float], list[object]],
    widen: int = 1,
    floor: float = _ROUNDING,
) -> Engine:
    def price(case: Case, clock: Clock, fineness: float) -> float:
        option = instrument(case, clock)
        if option.isExpired():  # It would be valued at 0. Nothing else reads the evaluation date.
            raise RuntimeError(f"the evaluation date must be before {EXPIRY.ISO()}")
        option.setPricingEngine(getattr(ql, name)(*arguments(case, clock, fineness)))
        if case.terms["option_type"] != "no_touch":
            return option.NPV()
        discount = math.exp(-case.market["rate"] * clock.left())
        return case.terms.get("cash", 1.0) * discount - option.NPV()

    return Engine(name, price, widen, floor)


def _process(case: Case, clock: Clock, fineness: float) -> list[object]:
    return [processes.black_scholes(clock, case.market)]


def _choi_asian(case: Case, clock: Clock, fineness: float) -> list[object]:
    return [*_process(case, clock, fineness), 15 * fineness]


def _grid(case: Case, clock: Clock, fineness: float) -> list[object]:
    paid = [p for p in case.market.get("cash_dividends", ()) if p[0] <= case.terms["expiry"]]
    dividends = ql.DividendVector([clock.date(time) for time, _ in paid], [a for _, a in paid])
    sizes = (400, 1600) if paid else (600, 1200)
    return [*_process(case, clock, fineness), dividends, *(int(n * fineness) for n in sizes)]


def _local_grid(case: Case, clock: Clock, fineness: float) -> list[object]:
    process = processes.local_vol(clock, case.market, case.terms["expiry"])
    return [process, int(200 * fineness), int(600 * fineness), 0, ql.FdmSchemeDesc.Douglas(), True]


def _correlations(case: Case) -> FloatArray:
    return np.where(np.eye(len(case.market["spot"])), 1.0, case.market["correlation"])


def _stulz(case: Case, clock: Clock, fineness: float) -> list[object]:
    return [*processes.assets(clock, case.market), _correlations(case)[0, 1]]


def _choi_basket(case: Case, clock: Clock, fineness: float) -> list[object]:
    matrix = ql.Matrix(_correlations(case).tolist())
    return [processes.assets(clock, case.market), matrix, 20 * fineness]


def _heston(case: Case, clock: Clock, fineness: float) -> list[object]:
    return [processes.heston(clock, case.market), 1e-12**fineness, 10**6]


def _heston_grid(case: Case, clock: Clock, fineness: float) -> list[object]:
    return [processes.heston(clock, case.market), *(int(n * fineness) for n in (60, 200, 50))]


def _bates(case: Case, clock: Clock, fineness: float) -> list[object]:
    return [processes.merton(clock, case.market), int(96 + 96 * fineness)]


def _cev(case: Case, clock: Clock, fineness: float) -> list[object]:
    """QuantLib's CEV has no drift. The forward is such a process, in a changed time."""
    market = case.market
    growth = (market["rate"] - market["dividend"]) * clock.left()
    vol = market["vol"] * math.sqrt(clock.speed * exprel(2 * (1 - market["beta"]) * growth))
    return [market["spot"] * math.exp(growth), vol, market["beta"], clock.curve(market["rate"])]


def _gaussian(case: Case, clock: Clock, fineness: float) -> float:
    market, terms, left = case.market, case.terms, clock.left()
    if case.model == "Bachelier":
        start, level, speed = market["spot"], 0.0, market["dividend"] - market["rate"]
    else:
        start, level, speed = market["x0"], market["level"], market["kappa"]
    return ql.bachelierBlackFormula(
        OPTION_TYPES[terms["option_type"]],
        terms["strike"],
        level + (start - level) * math.exp(-speed * left),
        market["vol"] * math.sqrt(left * exprel(-2 * speed * left)),
        math.exp(-market["rate"] * left),
    )


EUROPEAN = _engine("AnalyticEuropeanEngine", _process)
GEOMETRIC_ASIAN = _engine("AnalyticDiscreteGeometricAveragePriceAsianEngine", _process)
ARITHMETIC_ASIAN = _engine("ChoiAsianEngine", _choi_asian, floor=1e-5)
BARRIER = _engine("AnalyticBarrierEngine", _process)
TOUCH = _engine("AnalyticDigitalAmericanEngine", _process)
FLOATING_LOOKBACK = _engine("AnalyticContinuousFloatingLookbackEngine", _process)
FIXED_LOOKBACK = _engine("AnalyticContinuousFixedLookbackEngine", _process)
GRID = _engine("FdBlackScholesVanillaEngine", _grid, widen=10, floor=1e-4)
LOCAL_VOL = _engine("FdBlackScholesVanillaEngine", _local_grid, widen=10, floor=1e-4)
BEST_OR_WORST = _engine("StulzEngine", _stulz, floor=1e-6)
BASKET = _engine("ChoiBasketEngine", _choi_basket, floor=1e-5)
HESTON = _engine("AnalyticHestonEngine", _heston)
HESTON_BARRIER = _engine("FdHestonBarrierEngine", _heston_grid, widen=10, floor=1e-3)
MERTON = _engine("BatesEngine", _bates, widen=10, floor=1e-5)
CEV = _engine("AnalyticCEVEngine", _cev)
GAUSSIAN = Engine("bachelierBlackFormula", _gaussian)
