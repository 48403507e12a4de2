"""The entry point for QuantLib's objects."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from greeks.errors import AccuracyWarning
from greeks.products.base import Product
from sde.checks import RefusalError
from sde.models.base import Process

if TYPE_CHECKING:
    from greeks.fits.fit import Fit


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
) -> tuple[Process | Fit, Product]:
    """The model and product that equal a QuantLib process and option as they stand today.

    The keywords are the terms that QuantLib does not let Python read back. If the option has a
    pricing engine, they and the result are checked against its price. A process with a smile gives
    a fit of its local volatility, which goes wherever a model does.

    Args:
        process: A Black–Scholes process of any kind, or a `HestonProcess`.
        option: A `VanillaOption`, `BarrierOption` or `DiscreteAveragingAsianOption`.
        barrier_type: With `barrier` and `rebate`, as given to the `BarrierOption`.
        average_type: With `fixing_dates`, as given to the `DiscreteAveragingAsianOption`.
        past_fixings: The values of the fixings before today.

    Raises:
        ValueError: A term is missing or wrong, or something cannot be carried over.
    """
    # Imported here, so that listing the package's names does not load QuantLib.
    from greeks.quantlib.agreement import disagreements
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
        timeline = Timeline(process)
        product, dates = product_of(
            option, timeline, {k: v for k, v in terms.items() if v is not None}
        )
        model = model_of(process, timeline, dates, product.given("strike"))
    except RuntimeError as error:  # An empty handle, a curve that ends too soon, and the like.
        problem = f"QuantLib cannot evaluate the process or option: {error}"
        raise RefusalError(problem) from error
    doubts = () if isinstance(model, Process) else model.warnings
    for message in (*doubts, *disagreements(option, model, product)):
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    return model, product
