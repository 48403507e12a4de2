"""`greeks risk`."""

import shutil
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from greeks.books.cells.numbers import POINT, read_number
from greeks.books.output.destination import check_destination
from greeks.books.output.formats import Format, render
from greeks.books.output.units import Units
from greeks.books.problems import CellError, UnusableInputError
from greeks.books.result import Risk
from greeks.books.risk import assess
from greeks.books.tolerance import Scope
from greeks.cli.console import SOME_FAILED, give_up, show, tell
from greeks.cli.options import (
    Layout,
    MarketFile,
    Names,
    Seed,
    Steps,
    Threads,
    Today,
    named_numbers,
    split,
)
from greeks.problems.settings import Settings
from sde.checks import InputError

EXIT_STATUS = "Exit status: 0 all well, 1 some trades failed, 2 the input is unusable."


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
        wanted = split(",".join(names)) if names else None
        run = Settings.of(
            tolerance=named_numbers("tolerance", tolerance, "delta=0.01,vega=0.5")
            if tolerance
            else None,
            max_paths=max_paths,
            step_bias=step_bias,
            client=scheduler,
            **given,
        )
        # The result lists every doubt, so a summary of them would only repeat it.
        result, _ = assess(book, market, run, today, wanted, units, spots, vols, tolerance_for)
        _deliver(result, layout, output)
    except (InputError, UnusableInputError, ConnectionError, ImportError) as error:
        give_up(error)
    if not result.complete:
        tell(f"Incomplete: {result.run['failed']:,} of {result.run['trades']:,} trades failed.")
        raise typer.Exit(SOME_FAILED)


def _shifts(argument: str, text: str | None) -> list[float]:
    try:
        return [read_number(part, POINT).value for part in split(text)] if text else []
    except CellError as error:
        raise InputError(argument, f"must be a list such as -5%,5%: {error}") from None


def _deliver(result: Risk, layout: Format | None, output: Path | None) -> None:
    if not output:
        show(render(result._rows, layout or "table", shutil.get_terminal_size().columns))
    for warning in result.warnings:
        tell(f"warning: {warning}")
    for failure in result.failures:
        tell(f"failed {failure.id}: {failure.reason}")
    if output:
        result.save(output, layout)
