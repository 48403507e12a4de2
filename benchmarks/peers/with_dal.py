"""dal-python: a compiled script with adjoints, on all cores. It gives no standard errors."""

import math

import dal

from benchmarks import asian

#: Its dates are whole days, so time is rescaled to put the fixings this many days apart.
_DAYS = 5


def asian_greeks() -> asian.Estimates:
    today = dal.Date_(2030, 1, 2)
    dal.EvaluationDate_Set(today)
    pace = asian.EXPIRY * 365 / (_DAYS * asian.FIXINGS)
    model = dal.BSModelData_New(
        spot=asian.SPOT,
        vol=asian.VOL * pace**0.5,
        rate=asian.RATE * pace,
        div=asian.DIVIDEND * pace,
    )
    dates = [dal.Cell_(today.AddDays(_DAYS * k)) for k in range(1, asian.FIXINGS + 1)]
    payment = f"call pays MAX((total + spot()) / {asian.FIXINGS} - {asian.STRIKE}, 0.0)"
    events = ["total = spot()", *["total = total + spot()"] * (asian.FIXINGS - 2), payment]
    product = dal.Product_New(dates, events)
    found = dal.MonteCarlo_Value(
        product, model, asian.PATHS, method="mrg32", enable_aad=True, smooth=1e-4, compiled=True
    )
    values = found["PV"], found["d_spot"], found["d_vol"] * pace**0.5, found["d_rate"] * pace
    return {name: (value, math.nan) for name, value in zip(asian.NAMES, values, strict=True)}
