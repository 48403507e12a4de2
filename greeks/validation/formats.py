"""A report as text: a table for people, or CSV or JSON for programs."""

from collections.abc import Iterator

from greeks.books.output.records import as_csv, as_json, flattened
from greeks.books.spelling import printable
from greeks.validation.cells import cells_of, words
from greeks.validation.findings import Findings, Section
from greeks.validation.rows import Row

_TITLES = ("greek", "method", "value", "stderr", "reference", "error/se", "verdict")


def render(findings: Findings, layout: str, *, saved: bool = False) -> str:
    """A file that is `saved` also holds the record of the run."""
    run = findings.run if saved else None
    if layout == "json":
        return as_json(Row._fields, findings.rows, run)
    if layout == "csv":
        return as_csv(Row._fields, findings.rows, run)
    lines = [line for section in findings.sections for line in _table(section)]
    lines += [f"{findings.verdict.upper()}: {findings.summary()}", findings.tally()]
    if run:
        lines += ["", *(f"warning: {note}" for note in findings.notes)]
        lines += [f"{name}: {value}" for name, value in flattened(run)]
    return "".join(f"{printable(line).rstrip()}\n" for line in lines)


def _table(section: Section) -> Iterator[str]:
    yield f"{section.id}: {section.verdict}"
    rows = [row for row in section.rows if row.greek]
    table = [_TITLES]
    for row in rows:
        cells = cells_of(row)
        numbers = (cells.value, cells.stderr, cells.reference, cells.error)
        table.append((row.greek, row.method, *numbers, words(row.verdict)))
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    for line, note in zip(table, ["", *(row.note for row in rows)], strict=True) if rows else ():
        padded = (f"{c:{side}{n}}" for c, side, n in zip(line, "<<>>>><", widths, strict=True))
        yield "  " + "  ".join(padded)
        if note:
            yield f"{'':{widths[0] + 6}}{note}"
    yield from (f"  {row.note}" for row in section.rows if not row.greek)
    sources = dict.fromkeys(row.reference_source for row in rows if row.reference_source)
    yield from (f"  ({source})" for source in sources)
    yield ""
