"""Which of QuantLib's engines, if any, prices the very same contract under the same model."""

from greeks.validation.references import engines
from greeks.validation.references.case import Case, schedule
from greeks.validation.references.curves import curves_of
from greeks.validation.references.engines import Engine

#: Past these, Choi's quadrature takes too long to be differenced.
_MOST_ASSETS, _MOST_FIXINGS = 3, 12

_ENGINES = {
    ("BlackScholes", "European"): engines.EUROPEAN,
    ("BlackScholes", "Digital"): engines.EUROPEAN,
    ("BlackScholes", "Barrier"): engines.BARRIER,
    ("BlackScholes", "Touch"): engines.TOUCH,
    ("BlackScholes", "Bermudan"): engines.GRID,
    ("Heston", "European"): engines.HESTON,
    ("Heston", "Barrier"): engines.HESTON_BARRIER,
    ("Merton", "European"): engines.MERTON,
    ("LocalVol", "European"): engines.LOCAL_VOL,
    ("CEV", "European"): engines.CEV,
    ("Bachelier", "European"): engines.GAUSSIAN,
    ("OrnsteinUhlenbeck", "European"): engines.GAUSSIAN,
}
#: The pairs whose price depends on a curve through its average alone.
_FLATTENS = {
    ("BlackScholes", "European"),
    ("BlackScholes", "Digital"),
    ("Heston", "European"),
    ("Merton", "European"),
}


def engine_for(case: Case) -> Engine | None:
    terms, pair = case.terms, (case.model, case.product)
    if curves_of(case) and (pair not in _FLATTENS or case.market.get("cash_dividends")):
        return None
    if terms.get("monitoring", "continuous") != "continuous" or terms.get("breached"):
        return None
    if case.market.get("cash_dividends"):
        return engines.GRID if pair == ("BlackScholes", "European") else None
    if case.model == "CEV" and case.market["beta"] >= 1:
        return None
    if pair == ("BlackScholes", "Asian"):
        return _asian(case)
    if pair == ("BlackScholes", "Lookback"):
        return engines.FLOATING_LOOKBACK if terms["strike"] is None else engines.FIXED_LOOKBACK
    if pair == ("MultiBlackScholes", "Basket"):
        return _basket(case)
    return _ENGINES.get(pair)


def _asian(case: Case) -> Engine | None:
    terms = case.terms
    fixings = schedule(terms["fixings"], terms["expiry"])
    if terms["strike"] is None or not fixings:
        return None
    if terms.get("average") == "geometric":
        return engines.GEOMETRIC_ASIAN
    return engines.ARITHMETIC_ASIAN if len(fixings) <= _MOST_FIXINGS else None


def _basket(case: Case) -> Engine | None:
    assets, weights = len(case.market["spot"]), case.terms.get("weights") or ()
    if case.terms.get("on", "sum") == "sum":
        return engines.BASKET if assets <= _MOST_ASSETS else None
    return engines.BEST_OR_WORST if assets == 2 and set(weights) <= {1} else None
