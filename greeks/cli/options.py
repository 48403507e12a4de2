"""The options that several commands take."""

import re
from pathlib import Path
from typing import Annotated

from typer import Option

from greeks.books.cells.numbers import POINT, read_number
from greeks.books.output.formats import Format
from greeks.books.problems import CellError
from sde.checks import InputError

MarketFile = Annotated[
    Path | None, Option(metavar="FILE", help="The model's columns, by underlying.")
]
Today = Annotated[str | None, Option("--date", metavar="YYYY-MM-DD", help="The valuation date.")]
Names = Annotated[
    list[str] | None,
    Option("--greeks", metavar="NAMES", help="Default: delta,gamma,vega,theta,rho."),
]
Steps = Annotated[int | None, Option(metavar="N", help="Least time steps to expiry.")]
Seed = Annotated[int | None, Option(metavar="N", help="Default: fixed, so runs repeat.")]
Threads = Annotated[int | None, Option(metavar="N", help="Default: all cores.")]
Layout = Annotated[
    Format | None,
    Option("--format", case_sensitive=False, help="Default: as -o FILE ends, or table."),
]


def split(text: str) -> list[str]:
    return re.split(r" *[,;] *", text.strip(", "))


def named_numbers(argument: str, texts: list[str], example: str) -> dict[str, float]:
    text = ",".join(texts)
    pairs = [re.split(r" *[=:] *", part) for part in split(text)]
    mend = f"must be a list such as {example}"
    if any(len(pair) != 2 or "%" in pair[1] for pair in pairs):
        raise InputError(argument, f'{mend}, not "{text}".')
    try:
        return {name: read_number(number, POINT).value for name, number in pairs}
    except CellError as error:
        raise InputError(argument, f"{mend}: {error}") from None
