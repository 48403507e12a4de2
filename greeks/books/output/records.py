"""CSV and JSON, for other programs. Numbers keep every digit."""

import csv
import io
import json
from collections.abc import Sequence

from greeks.books.risk import RiskRow


def as_csv(rows: Sequence[RiskRow]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(RiskRow._fields)
    writer.writerows(r._replace(id=_inert(r.id), underlying=_inert(r.underlying)) for r in rows)
    return text.getvalue()


def as_json(rows: Sequence[RiskRow]) -> str:
    objects = ",\n".join(f"  {json.dumps(row._asdict())}" for row in rows)
    return f"[\n{objects}\n]\n"


def _inert(text: str) -> str:
    """An apostrophe keeps a spreadsheet from running the text as a formula."""
    return f"'{text}" if text.startswith(("=", "+", "-", "@")) else text
