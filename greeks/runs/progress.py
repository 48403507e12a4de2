"""Shows how far a long run has come, on standard error, in a terminal or a notebook."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar

from sde.kernels import compiler

#: Seconds of simulation before anything is shown, and between two updates.
_PATIENCE, _REFRESH = 1.0, 0.1
#: A bar is never quite complete, or Rich would stop estimating the time that is left.
_NEARLY = 0.999
_COMPILING = "Compiling kernels (first use only)"

Show = Callable[[str, float], None]


def _in_notebook() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel")


@contextmanager
def _notebook_bar() -> Iterator[Show]:
    display = sys.modules["IPython"].display.display
    handle = display({"text/plain": ""}, raw=True, display_id=True)

    def show(text: str, share: float) -> None:
        bar = f'<progress value="{share:.3f}"></progress> {text}'
        handle.update({"text/html": bar, "text/plain": f"{text} {share:.0%}"}, raw=True)

    try:
        yield show
    finally:
        handle.update({"text/plain": ""}, raw=True)


@contextmanager
def _terminal_bar() -> Iterator[Show]:
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("", total=1.0)
        yield lambda text, share: bar.update(
            task, description=text, completed=min(share, _NEARLY), refresh=True
        )


class _Display:
    def __init__(self, stack: ExitStack) -> None:
        self.stack = stack
        self.share = 0.0
        self.due = time.monotonic() + _PATIENCE
        self.bar: Show | None = None

    def show(self, text: str) -> None:
        if self.bar is None and _in_notebook():
            self.bar = self.stack.enter_context(_notebook_bar())
        elif self.bar is None and sys.stderr is not None and sys.stderr.isatty():
            self.bar = self.stack.enter_context(_terminal_bar())
        if self.bar:
            self.bar(text, self.share)
        self.due = time.monotonic() + _REFRESH


class Tracker:
    """Counts equal steps. Work that is tracked inside one of them fills that step's share."""

    def __init__(self, display: _Display, steps: float, span: float) -> None:
        self.display = display
        self.position = display.share
        self.stride = span / max(steps, 1)

    def advance(self, steps: float = 1) -> None:
        self.position += self.stride * steps
        self.display.share = min(self.position, 1.0)
        if time.monotonic() >= self.display.due:
            self.display.show("Simulating")

    @contextmanager
    def portion(self, steps: float) -> Iterator[None]:
        """Several steps that are done as one."""
        stride = self.stride
        self.stride *= steps
        yield
        self.advance()
        self.stride = stride


_current: ContextVar[Tracker | None] = ContextVar("tracker", default=None)


def _compiling() -> None:
    if tracker := _current.get():
        tracker.display.show(_COMPILING)


compiler.on_compile.append(_compiling)


@contextmanager
def tracking(steps: int) -> Iterator[Tracker]:
    with ExitStack() as stack:
        if outer := _current.get():
            outer.display.share = outer.position
            tracker = Tracker(outer.display, steps, outer.stride)
        else:
            tracker = Tracker(_Display(stack), steps, 1.0)
        stack.callback(_current.reset, _current.set(tracker))
        yield tracker
