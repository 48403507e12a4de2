"""Pins a release. Run it once, on the released commit: `python -m tests.release.record 0.2.0`.

Before that, make the folder of that name here. Give it books that use what the release added, and
a `commands.txt` with a line for each result to save under `saved/`. On an inexact scheme give
`--steps`, since the default grid may change. Avoid a number of paths at which the seed decides
whether a control variate is used: the errors would vary too much to compare.

An earlier release's folder is never edited.
"""

import json
import shlex
import sys
from contextlib import chdir
from pathlib import Path

from tests.release import command, surface

HERE = Path(__file__).parent
UNUSABLE = 2


def releases():
    return sorted(path.parent for path in HERE.glob("*/surface.json"))


def commands(folder):
    return [shlex.split(line) for line in (folder / "commands.txt").read_text().splitlines()]


def _section(name):
    """A line for each subject, so that the file reads as a table."""
    lines = (f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in surface.describe(name).items())
    return f' "{name}": {{\n' + ",\n".join(lines) + "\n }"


def record(folder):
    pinned = folder / "surface.json"
    if pinned.exists():
        sys.exit(f"{folder.name} is pinned already.")
    (folder / "saved").mkdir(exist_ok=True)
    with chdir(folder):  # A run's record names its files as they were given.
        for words in commands(folder):
            if command.run(*words).status == UNUSABLE:
                sys.exit(f"This saved nothing: greeks {shlex.join(words)}")
    pinned.write_text("{\n" + ",\n".join(map(_section, surface.SECTIONS)) + "\n}\n")


if __name__ == "__main__":
    record(HERE / sys.argv[1])
