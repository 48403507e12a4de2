"""The entry points: one trade, a book, or the built-in suite."""

import datetime
from collections.abc import Iterable, Sequence
from dataclasses import replace
from importlib import metadata
from pathlib import Path
from typing import Any

from greeks.books.book import Book, read_book
from greeks.books.files.source import load
from greeks.books.pricing import known_greeks
from greeks.books.problems import Failure
from greeks.books.record import describe
from greeks.books.risk import require_trades, valuation_date
from greeks.estimators.sensitivities import Quoted, available
from greeks.problems.settings import Settings
from greeks.products.base import Product
from greeks.runs import progress
from greeks.validation import verdicts
from greeks.validation.findings import Findings, Section
from greeks.validation.report import Validation
from greeks.validation.rows import Row
from greeks.validation.runs import Evidence, gather
from greeks.validation.subject import Subject
from greeks.validation.suite import suite
from sde.checks import RefusalError
from sde.models.base import Process, plain_model
from sde.noise.sampler import DEFAULT_SEED


def validate(
    model: Process | Quoted,
    product: Product,
    greeks: str | Iterable[str] | None = None,
    *,
    paths: int | None = None,
    steps: int | None = None,
    scheme: str | None = None,
    seed: int = DEFAULT_SEED,
    threads: int | None = None,
) -> Validation:
    """Check a trade's price and Greeks, by every method, against QuantLib or against each other.

    The arguments are those of `greeks.estimate`. The result has a `verdict`, and `save("x.html")`
    writes the report. A check that fails is in the report, and raises nothing.
    """
    seed = Settings.of(paths=paths, steps=steps, seed=seed, threads=threads).sampler.seed
    names: Any = [greeks] if isinstance(greeks, str) else greeks
    names = list(names) if isinstance(names, Iterable) else names
    subject = Subject(type(product).__name__, model, product, names, paths, steps, scheme)
    evidence = gather(subject, seed, threads)
    settings = {"greeks": names, "paths": paths, "steps": steps, "scheme": scheme, "seed": seed}
    title = f"{subject.id} under {type(plain_model(model)).__name__}"
    run = describe(None, None, settings) | {"trade": subject.terms()}
    return Validation(_findings(title, [evidence], [], _unchecked([subject]), run), ())


def validate_book(
    book: Path | None,
    market: Path | None = None,
    *,
    date: datetime.date | str | None = None,
    greeks: Sequence[str] | None = None,
    paths: int | None = None,
    steps: int | None = None,
    seed: int = DEFAULT_SEED,
    threads: int | None = None,
) -> Validation:
    """The same for each trade of a book, or of the suite. A bad trade does not stop the others."""
    Settings.of(paths=paths, steps=steps, seed=seed, threads=threads)
    today = valuation_date(date)
    source = load(book, "book") if book else None
    prices = load(market, "market") if market else None
    read = read_book(source, prices, today) if source else Book()
    if source:
        require_trades(read, source.name)
        subjects = [Subject(trade.id, trade.model, trade.product) for trade in read.trades]
    else:
        subjects = suite()
    failures, notes = list(read.failures), [*read.notes, *read.doubts, *_unchecked(subjects)]
    pairs = ((subject.model, subject.product) for subject in subjects)
    names = None if greeks is None else known_greeks(greeks, pairs)

    gathered = []
    with progress.tracking(len(subjects)) as tracker:
        for subject in subjects:
            has = available(subject.model, subject.product)
            own = subject.greeks if names is None else [name for name in names if name in has]
            subject = replace(subject, greeks=own, paths=paths or subject.paths, steps=steps)
            with tracker.portion(1):
                try:
                    gathered.append(gather(subject, seed, threads))
                except RefusalError as error:
                    failures.append(Failure(subject.id, str(error)))

    day = today.isoformat() if today else None
    settings = {"date": day, "greeks": names, "paths": paths, "steps": steps, "seed": seed}
    title = book.name if book else "Built-in suite"
    run = describe(source, prices, settings, read.quotes)
    inputs = [*(path.absolute() for path in (book, market) if path), *read.quote_files]
    return Validation(_findings(title, gathered, failures, notes, run), inputs)


def _unchecked(subjects: Iterable[Subject]) -> list[str]:
    if not any(isinstance(subject.model, Quoted) for subject in subjects):
        return []
    return [
        "where a model is fitted to quotes, this checks the simulation and not the fit itself. A "
        "Greek that moves the fit has no outside reference: its methods are compared with each "
        "other, and they all share the fit's response to the quotes."
    ]


def _findings(
    title: str,
    gathered: Sequence[Evidence],
    failures: Sequence[Failure],
    notes: Sequence[str],
    run: dict[str, Any],
) -> Findings:
    level = verdicts.level_for(q for evidence in gathered for q in evidence.quantities)
    sections = [Section(f.id, [], [Row(f.id, "", "", note=f.reason)]) for f in failures]
    for subject, priced, quantities in gathered:
        rows = [row for each in quantities for row in verdicts.judge(subject.id, each, level)]
        steps = f"{priced.steps:,} {priced.scheme} step{'s' * (priced.steps != 1)}"
        settings = f"{priced.paths:,} {priced.sampling} paths, {steps}"
        sections.append(Section(subject.id, [*subject.terms(), settings], rows))
    run["versions"] |= {name: metadata.version(name) for name in ("jinja2", "matplotlib")}
    rule = {"false_alarms": verdicts.FALSE_ALARMS, "accuracy": verdicts.ACCURACY}
    return Findings(title, sections, notes, run | {"rule": rule | {"interval_level": 1 - level}})
