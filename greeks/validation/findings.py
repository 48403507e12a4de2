"""The judged rows of a report, and what they add up to."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from greeks.validation.rows import FAIL, INCONCLUSIVE, NOT_APPLICABLE, PASS, Row


def verdict_of(rows: Iterable[Row]) -> str:
    """A Greek passes if one method confirms it and none fails. So must every Greek of the rows."""
    found = defaultdict(set)
    for row in rows:
        found[row.id, row.greek].add(row.verdict)
    if any(FAIL in verdicts for verdicts in found.values()):
        return FAIL
    return PASS if all(PASS in verdicts for verdicts in found.values()) else INCONCLUSIVE


class Section(NamedTuple):
    """One trade. If it could not be priced, its only row has no Greek and says why."""

    id: str
    description: Sequence[str]
    rows: Sequence[Row]

    @property
    def verdict(self) -> str:
        return verdict_of(self.rows)

    def by_greek(self) -> dict[str, list[Row]]:
        grouped = defaultdict(list)
        for row in self.rows:
            grouped[row.greek].append(row)
        return dict(grouped)


@dataclass(frozen=True)
class Findings:
    title: str
    sections: Sequence[Section]
    notes: Sequence[str]
    run: dict[str, Any]

    @property
    def rows(self) -> list[Row]:
        return [row for section in self.sections for row in section.rows]

    @property
    def verdict(self) -> str:
        return verdict_of(self.rows)

    def by_greek(self) -> list[list[Row]]:
        return [rows for section in self.sections for rows in section.by_greek().values()]

    def counts(self) -> Counter[str]:
        return Counter(row.verdict for row in self.rows)

    def summary(self) -> str:
        greeks = Counter(verdict_of(rows) for rows in self.by_greek() if rows[0].greek)
        unpriced = sum(not row.greek for row in self.rows)
        parts = [f"{greeks[PASS]:,} of {greeks.total():,} prices and Greeks confirmed"]
        parts += [f"{greeks[FAIL]:,} failed"] * bool(greeks[FAIL])
        parts += [f"{greeks[INCONCLUSIVE]:,} inconclusive"] * bool(greeks[INCONCLUSIVE])
        parts += [f"{unpriced:,} trade{'s' * (unpriced > 1)} not priced"] * bool(unpriced)
        return ", ".join(parts) + "."

    def tally(self) -> str:
        counts = self.counts()
        return (
            f"Checks: {counts[PASS]:,} passed, {counts[INCONCLUSIVE]:,} inconclusive, "
            f"{counts[FAIL]:,} failed, {counts[NOT_APPLICABLE]:,} not applicable."
        )
