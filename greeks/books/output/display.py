"""A table for people to read."""

import io
from collections.abc import Sequence
from itertools import groupby

from rich import box
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from greeks.books.risk import RiskRow
from greeks.books.spelling import printable
from greeks.results.result import rounded


def as_table(rows: Sequence[RiskRow], width: int) -> str:
    table = Table(
        Column("id", overflow="fold"),
        Column("greek", no_wrap=True),
        Column("value", justify="right", no_wrap=True),
        Column("stderr", justify="right", no_wrap=True),
        Column("method", no_wrap=True),
        Column("unit", no_wrap=True),
        box=box.SIMPLE_HEAD,
        show_edge=False,
        pad_edge=False,
        collapse_padding=True,
    )
    trades = [
        (
            printable(trade_id),
            [(r.greek, *rounded(r.value, r.stderr), r.method, r.unit) for r in group],
        )
        for trade_id, group in groupby(rows, key=lambda row: row.id)
    ]
    for trade_id, lines in trades:
        # One tall row a trade lets a long id fold beside its Greeks, and is faster to lay out.
        columns = ("\n".join(column) + "\n" for column in zip(*lines, strict=True))
        table.add_row(Text(trade_id), *map(Text, columns))

    # Rich would cut digits off to fit, so a table that needs more than the width gets it.
    cells = zip(*(line for _, lines in trades for line in lines), strict=True)
    needed = 6 + sum(max(6, *map(len, column)) + 2 for column in cells)
    text = io.StringIO()
    Console(file=text, width=max(width, needed), color_system=None).print(table)
    return "\n".join(line.rstrip() for line in text.getvalue().rstrip().split("\n")) + "\n"
