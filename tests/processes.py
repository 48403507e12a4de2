"""Runs a script in a fresh interpreter, for behaviour that belongs to a whole process."""

import json
import os
import subprocess
import sys
import textwrap
from pathlib import Path

ROOT = Path(__file__).parent.parent

# Only there to end a test that hangs.
PATIENCE_SECONDS = 180


def start_python(script, *, cwd=ROOT, **environment):
    """Start the script, which imports the packages found in `cwd`."""
    return subprocess.Popen(
        [sys.executable, "-c", textwrap.dedent(script)],
        cwd=cwd,
        env=os.environ | {name: str(value) for name, value in environment.items()},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def finish(process):
    """Wait for a script to succeed, and return the JSON that it printed."""
    with process:
        try:
            output, errors = process.communicate(timeout=PATIENCE_SECONDS)
        finally:
            process.kill()
    assert process.returncode == 0, errors
    return json.loads(output)


def run_python(script, **options):
    return finish(start_python(script, **options))
