"""The progress display, under a clock that makes every run seem long."""

import io
import itertools
import sys
import time
from types import SimpleNamespace

import pytest

from tests.accuracy.trades import CALL


class Terminal(io.StringIO):
    def isatty(self):
        return True


def run():
    CALL.estimate(["delta"], method="pathwise", paths=2**22, threads=1)


@pytest.fixture
def slow(monkeypatch):
    monkeypatch.setattr(time, "monotonic", itertools.count(time.monotonic()).__next__)


def test_a_terminal_shows_a_bar_and_gets_its_cursor_back(slow, monkeypatch, capsys):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    run()
    shown = terminal.getvalue()
    assert "Simulating" in shown
    assert shown.rindex("\x1b[?25h") > shown.rindex("\x1b[?25l")
    assert capsys.readouterr().out == ""


def test_a_pipe_gets_nothing(slow, capfd):
    run()
    assert capfd.readouterr() == ("", "")


def test_a_notebook_shows_one_bar_and_clears_it(slow, monkeypatch, capfd):
    opened, updates = [], []

    def display(data, **options):
        opened.append(data)
        return SimpleNamespace(update=lambda data, **options: updates.append(data))

    ipython = SimpleNamespace(
        get_ipython=lambda: SimpleNamespace(kernel=object()),
        display=SimpleNamespace(display=display),
    )
    monkeypatch.setitem(sys.modules, "IPython", ipython)
    run()
    *bars, last = updates
    shares = [float(bar["text/html"].split('"')[1]) for bar in bars]
    assert len(opened) == 1
    assert shares == sorted(shares)
    assert shares[0] < shares[-1] == 1.0
    assert last == {"text/plain": ""}
    assert capfd.readouterr() == ("", "")
