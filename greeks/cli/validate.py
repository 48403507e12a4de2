"""`greeks validate`."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from greeks.books.output.destination import is_page
from greeks.books.problems import UnusableInputError
from greeks.cli.console import SOME_FAILED, give_up, show, tell
from greeks.cli.options import Layout, MarketFile, Names, Seed, Steps, Threads, Today, split
from sde.checks import InputError

EXIT_STATUS = "Exit status: 0 nothing failed, 1 a check failed, 2 the input is unusable."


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
    from greeks.validation.report import check_report_destination
    from greeks.validation.validate import validate_book

    settings = {"paths": paths, "steps": steps, "seed": seed, "threads": threads}
    given: dict[str, Any] = {name: value for name, value in settings.items() if value is not None}
    try:
        if not book and (market or today):
            raise InputError("market" if market else "date", "has no meaning without a BOOK.")
        if output:
            check_report_destination(output, [path for path in (book, market) if path])
        wanted = split(",".join(names)) if names else None
        result = validate_book(book, market, date=today, greeks=wanted, **given)
        findings = result._findings
        # A page has one format, so beside it --format is that of the standard output.
        printed = not output or (is_page(output) and layout)
        if printed:
            show(formats.render(findings, layout or "table"))
        if output:
            result.save(output, None if printed else layout)
    except (InputError, UnusableInputError) as error:
        give_up(error)
    for note in findings.notes:
        tell(f"warning: {note}")
    if not printed or layout in ("csv", "json"):
        for row in (row for row in findings.rows if row.verdict == "fail"):
            tell(f"failed {' '.join(filter(None, row[:3]))}: {row.note}")
        tell(f"{result.verdict.upper()}: {findings.summary()}")
    elif not output:
        tell("For a page with plots and intervals, add -o report.html.")
    if result.verdict == "fail":
        raise typer.Exit(SOME_FAILED)
