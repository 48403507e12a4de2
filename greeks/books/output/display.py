"""A table for people to read. Rich's would take a minute to lay out a large book."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from greeks.books.rows import RiskRow
from greeks.books.scenarios import BASE, Scenario
from greeks.books.spelling import printable
from greeks.results.result import rounded

#: The columns, and the side that each is set to.
_SIDES = dict.fromkeys(("greek", "bucket", "method", "unit"), "<")
_SIDES |= dict.fromkeys(("value", "stderr", "step bias"), ">")
_GAP = "  "

#: Rows by the label that they share.
Blocks = dict[str, list[RiskRow]]


def as_table(rows: Sequence[RiskRow], width: int) -> str:
    """The trades, the totals, and each underlying's ladder of totals."""
    sections: dict[str, Blocks] = defaultdict(lambda: defaultdict(list))
    for row in rows:
        scenario = Scenario(row.spot_shift, row.vol_shift)
        underlying = row.underlying or "(unnamed)"
        mark = "" if row.complete else " (incomplete)"
        if scenario == BASE and row.id:
            sections["id"][row.id].append(row)
        elif scenario == BASE:
            sections["total"][underlying + mark].append(row)
        elif not row.id:
            sections[f"{underlying} ladder"][f"{scenario}{mark}"].append(row)
    lines = (line for title, blocks in sections.items() for line in _section(title, blocks, width))
    return "".join(f"{line.rstrip()}\n" for line in lines).removesuffix("\n")


def _cells(row: RiskRow, bucketed: bool) -> dict[str, str]:
    value, stderr = rounded(row.value, row.stderr)
    bucket = {"bucket": row.bucket} if bucketed else {}
    cells = {"greek": row.greek, **bucket, "value": value, "stderr": stderr}
    if row.step_bias is not None and row.step_bias_stderr is not None:
        cells["step bias"] = " ± ".join(rounded(row.step_bias, row.step_bias_stderr))
    return cells | {"method": row.method, "unit": row.unit}


def _section(title: str, blocks: Blocks, width: int) -> Iterator[str]:
    from rich.cells import cell_len

    bucketed = any(row.bucket for rows in blocks.values() for row in rows)
    cells = [(printable(k), [_cells(row, bucketed) for row in rows]) for k, rows in blocks.items()]
    titles = {title: title for title in cells[0][1][0]}
    columns = zip(titles, *(line.values() for _, lines in cells for line in lines), strict=True)
    widths = [max(map(len, column)) for column in columns]
    used = sum(widths) + len(_GAP) * len(widths)
    labels = [printable(title), *(label for label, _ in cells)]
    indent = max((n for n in map(cell_len, labels) if n <= width - used), default=0)

    def block(label: str, lines: Sequence[Mapping[str, str]]) -> Iterator[str]:
        # A number is never cut to fit. A label that has no room gets a line of its own.
        if cell_len(label) > indent:
            yield label
            label = ""
        for line in lines:
            padded = (f"{line[t]:{_SIDES[t]}{n}}" for t, n in zip(titles, widths, strict=True))
            yield _GAP.join([label + " " * (indent - cell_len(label)), *padded])
            label = ""

    yield from block(labels[0], [titles])
    yield "-" * (indent + used)
    for label, lines in cells:
        yield from block(label, lines)
        yield ""
