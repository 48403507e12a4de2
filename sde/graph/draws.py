"""Notices a function that draws random numbers, by following it as it runs.

Its results cannot tell: a coin often repeats itself, and a generator that is seeded inside always
does. Nor can a generator's state, which other threads may move. NumPy's generators are compiled, so
no hook reports a call of one either. What a hook does report is each instruction that this thread
runs, and so each name, such as `self.rng.normal`, that the function reads.
"""

from __future__ import annotations

import dis
import functools
import itertools
import random
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from types import BuiltinMethodType, CodeType, FrameType, MemberDescriptorType, MethodType
from typing import NamedTuple

import numpy as np

_GENERATORS = (np.random.Generator, np.random.RandomState, np.random.BitGenerator, random.Random)
_DRAWING_METHODS = frozenset(
    name
    for kind in _GENERATORS
    for name in dir(kind)
    if callable(getattr(kind, name)) and not any(part in name for part in ("__", "seed", "state"))
)
#: Most of the calls that a traced function makes go to these, which draw nothing.
_OWN_PACKAGES = ("sde.", "greeks.", "numpy.lib.", "numpy._core.")
_VARIABLES = ("LOAD_FAST", "LOAD_DEREF", "LOAD_GLOBAL", "LOAD_NAME", "STORE_FAST_LOAD_FAST")
#: A collection of generators shows it in its first few entries; a long one of numbers is not read.
_ENTRIES_READ = 16


class _Name(NamedTuple):
    """`variable.a.b`. There is no variable if the attributes are of a result, as in `f().a`."""

    variable: str | None
    attributes: tuple[str, ...]


@functools.lru_cache(maxsize=1024)
def _names(code: CodeType) -> Mapping[int, _Name]:
    """The dotted names that some code reads, by the offset of their last instruction."""
    names: dict[int, _Name] = {}
    name, prefix = None, None
    for step in dis.get_instructions(code):
        offset = step.offset if prefix is None else prefix
        prefix = offset if step.opname == "EXTENDED_ARG" else None
        if step.opname.startswith(_VARIABLES):
            variable = step.argval[-1] if isinstance(step.argval, tuple) else step.argval
            name = names[offset] = _Name(variable, ())
        elif step.opname in ("LOAD_ATTR", "LOAD_METHOD"):
            variable, before = name if name and not step.is_jump_target else (None, ())
            name = names[offset] = _Name(variable, (*before, step.argval))
        elif prefix is None:
            name = None
    return names


def _attribute(holder: object, name: str) -> object:
    """An attribute as it is stored, so that no property of the user's is run."""
    kind = type(holder)
    if kind.__dictoffset__ and name in (stored := vars(holder)):
        return stored[name]
    found = getattr(kind, name, None)
    is_slot = isinstance(found, MemberDescriptorType) or issubclass(kind, tuple)
    return getattr(holder, name, None) if is_slot else found


def _is_drawing_method(value: object) -> bool:
    if isinstance(value, functools.partial):
        value = value.func
    return (
        isinstance(value, MethodType | BuiltinMethodType)
        and isinstance(value.__self__, _GENERATORS)
        and value.__name__ in _DRAWING_METHODS
    )


def _gives_generator(value: object) -> bool:
    """Whether calling or indexing a value may give a generator."""
    if isinstance(value, list | tuple | dict):
        entries = value.values() if isinstance(value, dict) else value
        return any(isinstance(e, _GENERATORS) for e in itertools.islice(entries, _ENTRIES_READ))
    kind = value if isinstance(value, type) else type(value)
    return value is np.random.default_rng or issubclass(kind, _GENERATORS)


class _Follower:
    def __init__(self) -> None:
        self.draw: str | None = None
        self.met_generator = False

    def entered(self, frame: FrameType, event: str, _: object) -> Callable[..., object] | None:
        if self.draw or frame.f_globals.get("__name__", "").startswith(_OWN_PACKAGES):
            return None
        names = _names(frame.f_code)

        def stepped(frame: FrameType, event: str, _: object) -> Callable[..., object]:
            name = names.get(frame.f_lasti) if event == "opcode" else None
            if name and not self.draw and self._draws(name, frame):
                written = ".".join(filter(None, (name.variable, *name.attributes)))
                file = Path(frame.f_code.co_filename).name
                self.draw = f"{written}, on line {frame.f_lineno} of {file}"
            return stepped

        frame.f_trace = stepped
        frame.f_trace_lines, frame.f_trace_opcodes = False, True
        return stepped

    def _draws(self, name: _Name, frame: FrameType) -> bool:
        if name.variable is None:
            return self.met_generator and name.attributes[-1] in _DRAWING_METHODS
        value = frame.f_locals.get(name.variable, frame.f_globals.get(name.variable))
        for attribute in name.attributes:
            if attribute in _DRAWING_METHODS and isinstance(value, _GENERATORS):
                return True
            if isinstance(value, property):
                return self.met_generator and name.attributes[-1] in _DRAWING_METHODS
            value = _attribute(value, attribute)
        self.met_generator |= _gives_generator(value)
        return _is_drawing_method(value)


def first_draw(call: Callable[[], object]) -> str | None:
    """Make a call, and say where it first drew a random number, if it did."""
    follower, debugger = _Follower(), sys.gettrace()
    # Python 3.12 reports instructions only if some frame asked for them before the hook was set.
    sys._getframe().f_trace_opcodes = True
    sys.settrace(follower.entered)  # type: ignore[arg-type]
    try:
        call()
    finally:
        sys.settrace(debugger)
    return follower.draw
