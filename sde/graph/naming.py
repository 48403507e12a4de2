"""Names a function that cannot be traced as its user knows it."""

from __future__ import annotations

import itertools
import sys
import traceback
from collections.abc import Callable

#: Where a ufunc may come from, since it does not always say so itself.
_UFUNC_HOMES = ("numpy", "scipy.special")


def _public(module: str, name: str) -> str:
    parts = itertools.takewhile(lambda part: not part.startswith("_"), module.split("."))
    return ".".join([*("np" if part == "numpy" else part for part in parts), name])


def full_name(function: Callable[..., object]) -> str:
    """Such as `np.linalg.eigh` or `scipy.special.gamma`."""
    name = function.__name__
    homes = (home for home in _UFUNC_HOMES if getattr(sys.modules.get(home), name, 0) is function)
    return _public(next(homes, getattr(function, "__module__", None) or "_"), name)


def failed_in(error: BaseException) -> str | None:
    """The function of NumPy or SciPy that a user's code was calling when it failed, if any."""
    name, from_user = None, False
    for frame, _ in traceback.walk_tb(error.__traceback__):
        module = frame.f_globals.get("__name__", "")
        package = module.partition(".")[0]
        is_user = package not in ("numpy", "scipy", "sde", "greeks")
        # An operator is ours, though NumPy's mixin spells it.
        if from_user and package in ("numpy", "scipy") and module != "numpy.lib.mixins":
            wrapped = (frame.f_locals.get(n) for n in frame.f_code.co_freevars)
            inner = next((f for f in wrapped if callable(f) and hasattr(f, "__name__")), None)
            name = full_name(inner) if inner else _public(module, frame.f_code.co_qualname)
        elif is_user:
            name = None
        from_user = is_user
    return name
