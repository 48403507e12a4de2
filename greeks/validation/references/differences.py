"""Greeks of a deterministic price function, by fourth-order central differences."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

ARGUMENTS: dict[str, tuple[str, ...]] = {
    "price": (),
    "delta": ("spot",),
    "gamma": ("spot", "spot"),
    "vega": ("vol",),
    "theta": ("now",),
    "rho": ("rate",),
    "dividend_rho": ("dividend",),
    "vanna": ("spot", "vol"),
    "volga": ("vol", "vol"),
}


def arguments_of(greek: str) -> tuple[str, ...]:
    """The arguments in which a Greek is the derivative. `now` is the valuation time."""
    return ARGUMENTS[greek] if greek in ARGUMENTS else (greek.removeprefix("d_"),)


def derivative(
    function: Callable[..., Any],
    point: dict[str, Any],
    names: Sequence[str],
    bumps: Mapping[str, float],
) -> Any:
    """The derivative of `function(**point)` in each of `names` in turn."""
    if not names:
        return function(**point)
    name, *others = names
    bump = bumps[name]

    def at(multiple: int) -> Any:
        return derivative(function, point | {name: point[name] + multiple * bump}, others, bumps)

    return (8 * (at(1) - at(-1)) - (at(2) - at(-2))) / (12 * bump)
