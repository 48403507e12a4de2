"""A report as one HTML page that needs nothing else."""

from greeks.books.output.records import flattened
from greeks.pages.templates import filled
from greeks.validation import verdicts
from greeks.validation.cells import cells_of, words
from greeks.validation.findings import Findings, Section, verdict_of
from greeks.validation.plots import plots
from greeks.validation.rows import FAIL, INCONCLUSIVE, Row

#: The failures and doubts that are repeated under the verdict.
_LISTED = 12


def as_page(findings: Findings) -> str:
    return filled(
        "validation/page.html.jinja",
        {
            "words": words,
            "cells": cells_of,
            "verdict": verdict_of,
            "totals": _totals,
            "sources": _sources,
        },
        heading="Validation report",
        title=findings.title,
        findings=findings,
        concerns=_concerns(findings),
        listed=_LISTED,
        columns=list(dict.fromkeys(name for s in findings.sections for name in _totals(s))),
        plots=plots(findings),
        rule=verdicts,
        record=flattened(findings.run),
    )


def _concerns(findings: Findings) -> list[Row]:
    """Every failed check, and then the most precise one of each Greek that none confirms."""
    open_ones = [rows for rows in findings.by_greek() if verdict_of(rows) == INCONCLUSIVE]
    return [row for row in findings.rows if row.verdict == FAIL] + [
        min(rows, key=lambda row: (row.stderr is None, row.stderr)) for rows in open_ones
    ]


def _totals(section: Section) -> dict[str, list[Row]]:
    """A trade's rows by Greek, with the entries of an array under the name of the whole."""
    grouped: dict[str, list[Row]] = {}
    for row in section.rows:
        if row.greek:
            grouped.setdefault(row.greek.partition("[")[0], []).append(row)
    return grouped


def _sources(rows: list[Row]) -> str:
    """What some rows were compared with."""
    sources = dict.fromkeys(row.reference_source for row in rows if row.reference_source)
    engines = dict.fromkeys(s.partition(",")[0] for s in sources if s.startswith("QuantLib"))
    compared = any(not source.startswith("QuantLib") for source in sources)
    return "; ".join([*engines, *["No QuantLib reference: compared with each other"] * compared])
