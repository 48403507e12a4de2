"""What users get back from a validation."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, get_args

from greeks.books.output.destination import check_destination, is_page, write_atomically
from greeks.books.output.formats import Format, layout_of
from greeks.books.problems import UnusableInputError
from greeks.validation.findings import Findings
from greeks.validation.formats import render
from greeks.validation.rows import Row
from sde.checks import choice

if TYPE_CHECKING:
    import pandas as pd


def check_report_destination(path: Path, inputs: Sequence[Path]) -> None:
    if path.suffix.lower() in (".xls", ".xlsx", ".pdf"):
        raise UnusableInputError(f"{path}: a report is saved as .html, .csv, .json or text.")
    check_destination(path, inputs, None)


class Validation:
    """The checks of one or more trades. `verdict` is "pass", "inconclusive" or "fail"."""

    def __init__(self, findings: Findings, inputs: Sequence[Path]) -> None:
        self._findings, self._inputs = findings, inputs
        self.verdict = findings.verdict

    def to_frame(self) -> pd.DataFrame:
        """A row for each Greek and method, as in CSV output."""
        import pandas as pd

        frame = pd.DataFrame(self._findings.rows, columns=Row._fields)
        numbers = [name for name, default in Row._field_defaults.items() if default is None]
        return frame.astype(dict.fromkeys(numbers, float))

    def save(self, path: str | os.PathLike[str], format: Format | None = None) -> None:
        """Replace a file in one step: .html, .csv, .json, or under any other name, the table."""
        check_report_destination(path := Path(path), self._inputs)
        if is_page(path) and not format:
            from greeks.validation.page import as_page

            text = as_page(self._findings)
        else:
            layout = choice("format", format, get_args(Format)) if format else layout_of(path)
            text = render(self._findings, layout, saved=True)
        write_atomically(path, text.encode())

    def __repr__(self) -> str:
        return render(self._findings, "table").rstrip()
