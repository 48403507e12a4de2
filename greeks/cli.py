"""The `greeks` command."""

import re
import shutil
import sys
from collections.abc import Iterable
from datetime import date
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from greeks.books.book import read_book
from greeks.books.cells.dates import read_date
from greeks.books.output.destination import check_destination, write_atomically
from greeks.books.output.formats import Format, format_for, render
from greeks.books.output.units import Units, in_units
from greeks.books.pricing import price
from greeks.books.problems import CellError, Failure, UnusableInputError, quoted
from greeks.books.spelling import printable

SOME_FAILED, UNUSABLE = 1, 2

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)


@app.callback()
def _commands() -> None:
    """Monte Carlo prices and Greeks, each with its standard error."""


@app.command(epilog="Exit status: 0 all well, 1 some trades failed, 2 the input is unusable.")
def risk(
    book: Annotated[Path, Argument(metavar="BOOK", help="CSV, TSV or xlsx: a row for each trade.")],
    market: Annotated[
        Path | None, Option(metavar="FILE", help="The model's columns, by underlying.")
    ] = None,
    today: Annotated[
        str | None, Option("--date", metavar="YYYY-MM-DD", help="The valuation date.")
    ] = None,
    names: Annotated[
        list[str] | None,
        Option("--greeks", metavar="NAMES", help="Default: delta,gamma,vega,theta,rho."),
    ] = None,
    method: Annotated[
        str | None,
        Option(metavar="NAME", help="Such as pathwise. Default: chosen for each Greek."),
    ] = None,
    paths: Annotated[int | None, Option(metavar="N", help="Paths for each trade.")] = None,
    steps: Annotated[int | None, Option(metavar="N", help="Least time steps to expiry.")] = None,
    seed: Annotated[int | None, Option(metavar="N", help="Default: fixed, so runs repeat.")] = None,
    threads: Annotated[int | None, Option(metavar="N", help="Default: all cores.")] = None,
    units: Annotated[
        Units,
        Option(case_sensitive=False, help="desk: vega per point, theta per day, rho per bp."),
    ] = "raw",
    layout: Annotated[
        Format | None,
        Option("--format", case_sensitive=False, help="Default: as -o FILE ends, or table."),
    ] = None,
    output: Annotated[
        Path | None, Option("-o", metavar="FILE", help="Write here, not to standard output.")
    ] = None,
) -> None:
    """Price each trade of a book, with its Greeks."""
    settings = {"method": method, "paths": paths, "steps": steps, "seed": seed, "threads": threads}
    try:
        if output:
            check_destination(output, filter(None, (book, market)))
        read = read_book(book, market, _valuation_date(today))
        _report(read.notes, read.failures)
        if not read.trades:
            raise UnusableInputError(f"{book}: no trade could be read.")
        given = {name: value for name, value in settings.items() if value is not None}
        result = price(read.trades, _split(names), given)
        _report(result.notes, result.failures)
        rows = [in_units(row, units) for row in result.rows]
        width = 80 if output else shutil.get_terminal_size().columns
        _write(render(rows, layout or format_for(output), width), output)
    except UnusableInputError as error:
        _tell(f"error: {error}")
        raise typer.Exit(UNUSABLE) from None
    if failed := len(read.failures) + len(result.failures):
        total = len(read.failures) + len(read.trades)
        _tell(f"Incomplete: {failed:,} of {total:,} trades failed.")
        raise typer.Exit(SOME_FAILED)


def main() -> None:
    app(prog_name="greeks")


def _valuation_date(text: str | None) -> date | None:
    if text is None:
        return None
    try:
        if day := read_date(text.strip()):
            return day
    except CellError as error:
        raise UnusableInputError(f"--date: {error}") from None
    raise UnusableInputError(f"--date: {quoted(text)} is not a date. Write it as YYYY-MM-DD.")


def _split(names: list[str] | None) -> list[str] | None:
    return re.split(r" *[,;] *", ",".join(names).strip(", ")) if names else None


def _write(text: str, output: Path | None) -> None:
    # Bytes, so that the result is UTF-8 whatever the console's code page.
    if output:
        write_atomically(output, text.encode())
    else:
        typer.echo(text.encode(), nl=False)


def _report(notes: Iterable[str], failures: Iterable[Failure]) -> None:
    for note in notes:
        _tell(f"warning: {note}")
    for failure in failures:
        _tell(f"failed {failure.id}: {failure.reason}")


def _tell(message: str) -> None:
    print(printable(message), file=sys.stderr)
