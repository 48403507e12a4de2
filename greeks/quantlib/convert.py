"""The entry point for QuantLib's objects."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from greeks.products.base import Product
from sde.checks import RefusalError
from sde.models.base import Process


def from_quantlib(
    process: Any,
    option: Any,
    *,
    barrier_type: int | None = None,
    barrier: float | None = None,
    rebate: float | None = None,
    average_type: int | None = None,
    fixing_dates: Sequence[Any] | None = None,
    past_fixings: Sequence[float] | None = None,
) -> tuple[Process, Product]:
    """The model and product that equal a QuantLib process and option as they stand today.

    The keywords are the terms that QuantLib does not let Python read back. If the option has a
    pricing engine, they are checked against its price.

    Args:
        process: A Black–Scholes process of any kind, or a `HestonProcess`.
        option: A `VanillaOption`, `BarrierOption` or `DiscreteAveragingAsianOption`.
        barrier_type: With `barrier` and `rebate`, as given to the `BarrierOption`.
        average_type: With `fixing_dates`, as given to the `DiscreteAveragingAsianOption`.
        past_fixings: The values of the fixings before today.

    Raises:
        ValueError: A term is missing or wrong, or something cannot be carried over exactly.
    """
    # Imported here, so that listing the package's names does not load QuantLib.
    from greeks.quantlib.options import product_of
    from greeks.quantlib.processes import check_kind, model_of
    from greeks.quantlib.timeline import Timeline

    terms = {
        "barrier_type": barrier_type,
        "barrier": barrier,
        "rebate": rebate,
        "average_type": average_type,
        "fixing_dates": fixing_dates,
        "past_fixings": past_fixings,
    }
    check_kind(process)
    try:
        timeline = Timeline(process.riskFreeRate())
        product, dates = product_of(
            option, timeline, {k: v for k, v in terms.items() if v is not None}
        )
        return model_of(process, timeline, dates), product
    except RuntimeError as error:  # An empty handle, a curve that ends too soon, and the like.
        problem = f"QuantLib cannot evaluate the process or option: {error}"
        raise RefusalError(problem) from error
