"""The `greeks` command."""

import re
import shutil
import sys
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, NoReturn

import typer
from typer import Argument, Option

from greeks.books.cells.numbers import POINT, read_number
from greeks.books.output.destination import check_destination
from greeks.books.output.formats import Format, render
from greeks.books.output.units import Units
from greeks.books.problems import CellError, UnusableInputError
from greeks.books.result import Risk
from greeks.books.risk import assess
from greeks.books.spelling import printable
from greeks.books.tolerance import Scope
from greeks.problems.settings import Settings
from sde.checks import InputError

SOME_FAILED, UNUSABLE = 1, 2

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

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)


@app.callback()
def _commands() -> None:
    """Monte Carlo prices and Greeks, each with its standard error."""


@app.command(epilog="Exit status: 0 all well, 1 some trades failed, 2 the input is unusable.")
def risk(
    book: Annotated[Path, Argument(metavar="BOOK", help="CSV, TSV or xlsx: a row for each trade.")],
    market: MarketFile = None,
    today: Today = None,
    names: Names = None,
    method: Annotated[
        str | None,
        Option(metavar="NAME", help="Such as pathwise. Default: chosen for each Greek."),
    ] = None,
    paths: Annotated[int | None, Option(metavar="N", help="Paths for each trade.")] = None,
    tolerance: Annotated[
        list[str] | None,
        Option(metavar="TARGETS", help="Run to these standard errors: delta=0.01,vega=0.5."),
    ] = None,
    tolerance_for: Annotated[
        Scope, Option(case_sensitive=False, help="The rows that must meet the tolerance.")
    ] = "trades",
    max_paths: Annotated[
        int | None, Option(metavar="N", help="Where a trade stops short of the tolerance.")
    ] = None,
    steps: Steps = None,
    step_bias: Annotated[
        bool, Option("--step-bias", help="Measure the time step's error too.")
    ] = False,
    seed: Seed = None,
    threads: Threads = None,
    units: Annotated[
        Units,
        Option(case_sensitive=False, help="desk: vega per point, theta per day, rho per bp."),
    ] = "raw",
    spot_ladder: Annotated[
        str | None, Option(metavar="SHIFTS", help="Price again at these spots: -10%,10%.")
    ] = None,
    vol_ladder: Annotated[
        str | None, Option(metavar="SHIFTS", help="Price again with these added to vols: -2%,2%.")
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
    ] = None,
    layout: Layout = None,
    output: Annotated[
        Path | None, Option("-o", metavar="FILE", help="Save as .csv, .json, .xlsx or text.")
    ] = None,
) -> None:
    """Price each trade of a book, with its Greeks."""
    settings = {"method": method, "paths": paths, "steps": steps, "seed": seed, "threads": threads}
    given: dict[str, Any] = {name: value for name, value in settings.items() if value is not None}
    try:
        if output:
            check_destination(output, filter(None, (book, market)), layout)
        spots, vols = _shifts("spot_ladder", spot_ladder), _shifts("vol_ladder", vol_ladder)
        wanted = _split(",".join(names)) if names else None
        run = Settings.of(
            tolerance=_targets(",".join(tolerance)) if tolerance else None,
            max_paths=max_paths,
            step_bias=step_bias,
            client=scheduler,
            **given,
        )
        # The result lists every doubt, so a summary of them would only repeat it.
        result, _ = assess(book, market, run, today, wanted, units, spots, vols, tolerance_for)
        _deliver(result, layout, output)
    except (InputError, UnusableInputError, ConnectionError, ImportError) as error:
        _give_up(error)
    if not result.complete:
        _tell(f"Incomplete: {result.run['failed']:,} of {result.run['trades']:,} trades failed.")
        raise typer.Exit(SOME_FAILED)


@app.command(epilog="Exit status: 0 nothing failed, 1 a check failed, 2 the input is unusable.")
def validate(
    book: Annotated[
        Path | None, Argument(metavar="[BOOK]", help="As for risk. Default: a built-in suite.")
    ] = None,
    market: MarketFile = None,
    today: Today = None,
    names: Names = None,
    paths: Annotated[int | None, Option(metavar="N", help="Paths for each check.")] = None,
    steps: Steps = None,
    seed: Seed = None,
    threads: Threads = None,
    layout: Layout = None,
    output: Annotated[
        Path | None,
        Option("-o", metavar="FILE", help="Save the report as .html, .csv, .json or text."),
    ] = None,
) -> None:
    """Check every method against QuantLib, or against the others."""
    from greeks.validation import formats
    from greeks.validation.report import check_report_destination, is_page
    from greeks.validation.validate import validate_book

    settings = {"paths": paths, "steps": steps, "seed": seed, "threads": threads}
    given: dict[str, Any] = {name: value for name, value in settings.items() if value is not None}
    try:
        if not book and (market or today):
            raise InputError("market" if market else "date", "has no meaning without a BOOK.")
        if output:
            check_report_destination(output, [path for path in (book, market) if path])
        wanted = _split(",".join(names)) if names else None
        result = validate_book(book, market, date=today, greeks=wanted, **given)
        findings = result._findings
        # A page has one format, so beside it --format is that of the standard output.
        printed = not output or (is_page(output) and layout)
        if printed:
            _print(formats.render(findings, layout or "table"))
        if output:
            result.save(output, None if printed else layout)
    except (InputError, UnusableInputError) as error:
        _give_up(error)
    for note in findings.notes:
        _tell(f"warning: {note}")
    if not printed or layout in ("csv", "json"):
        for row in (row for row in findings.rows if row.verdict == "fail"):
            _tell(f"failed {' '.join(filter(None, row[:3]))}: {row.note}")
        _tell(f"{result.verdict.upper()}: {findings.summary()}")
    elif not output:
        _tell("For a page with plots and intervals, add -o report.html.")
    if result.verdict == "fail":
        raise typer.Exit(SOME_FAILED)


def main() -> None:
    # The process is ours here, which it is not when a program calls `app`.
    warnings.showwarning = lambda message, *_, **__: _tell(f"warning: {message}")
    app(prog_name="greeks")


def _split(text: str) -> list[str]:
    return re.split(r" *[,;] *", text.strip(", "))


def _shifts(argument: str, text: str | None) -> list[float]:
    try:
        return [read_number(part, POINT).value for part in _split(text)] if text else []
    except CellError as error:
        raise InputError(argument, f"must be a list such as -5%,5%: {error}") from None


def _targets(text: str) -> dict[str, float]:
    pairs = [re.split(r" *[=:] *", part) for part in _split(text)]
    example = "must be a list such as delta=0.01,vega=0.5"
    if any(len(pair) != 2 or "%" in pair[1] for pair in pairs):
        raise InputError("tolerance", f'{example}, not "{text}".')
    try:
        return {name: read_number(target, POINT).value for name, target in pairs}
    except CellError as error:
        raise InputError("tolerance", f"{example}: {error}") from None


def _in_flags(error: Exception) -> str:
    """The message, naming the option where it would name a keyword."""
    if not isinstance(error, InputError):
        return str(error)
    flag = "scheduler" if error.argument == "client" else error.argument.replace("_", "-")
    return f"--{flag}:{str(error).removeprefix(error.argument)}"


def _deliver(result: Risk, layout: Format | None, output: Path | None) -> None:
    if not output:
        _print(render(result._rows, layout or "table", shutil.get_terminal_size().columns))
    for warning in result.warnings:
        _tell(f"warning: {warning}")
    for failure in result.failures:
        _tell(f"failed {failure.id}: {failure.reason}")
    if output:
        result.save(output, layout)


def _print(text: str) -> None:
    # Bytes, so that the result is UTF-8 whatever the console's code page.
    with suppress(BrokenPipeError):
        typer.echo(text.encode(), nl=False)


def _give_up(error: Exception) -> NoReturn:
    for line in f"error: {_in_flags(error)}".split("\n"):
        _tell(line)
    raise typer.Exit(UNUSABLE) from None


def _tell(message: str) -> None:
    print(printable(message), file=sys.stderr)
