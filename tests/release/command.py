"""The `greeks` command, run in this process."""

import io
import runpy
import sys
from contextlib import redirect_stderr, redirect_stdout
from typing import NamedTuple
from unittest import mock


class Outcome(NamedTuple):
    status: int
    output: str


def run(*words):
    output = io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True)
    with (
        mock.patch.object(sys, "argv", ["greeks", *map(str, words)]),
        redirect_stdout(output),
        redirect_stderr(io.StringIO()),
    ):
        try:
            runpy.run_module("greeks", run_name="__main__")
            status = 0
        except SystemExit as stop:
            status = stop.code or 0
    return Outcome(status, output.buffer.getvalue().decode())
