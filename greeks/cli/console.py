"""What a command prints, and how it ends."""

import sys
from contextlib import suppress
from typing import NoReturn

import typer

from greeks.books.spelling import printable
from sde.checks import InputError

SOME_FAILED, UNUSABLE = 1, 2


def show(text: str) -> None:
    # Bytes, so that the result is UTF-8 whatever the console's code page.
    with suppress(BrokenPipeError):
        typer.echo(text.encode(), nl=False)


def give_up(error: Exception) -> NoReturn:
    for line in f"error: {_in_flags(error)}".split("\n"):
        tell(line)
    raise typer.Exit(UNUSABLE) from None


def tell(message: str) -> None:
    print(printable(message), file=sys.stderr)


def _in_flags(error: Exception) -> str:
    """The message, naming the option where it would name a keyword."""
    if not isinstance(error, InputError):
        return str(error)
    flag = "scheduler" if error.argument == "client" else error.argument.replace("_", "-")
    return f"--{flag}:{str(error).removeprefix(error.argument)}"
