"""The options that several commands take."""

import re
from pathlib import Path
from typing import Annotated

from typer import Option

from greeks.books.output.formats import Format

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
