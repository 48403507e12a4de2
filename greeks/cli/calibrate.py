"""`greeks calibrate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from greeks.books import catalogue
from greeks.books.cells.numbers import POINT
from greeks.books.cells.times import TimeReader
from greeks.books.cells.values import read_value
from greeks.books.files.source import load
from greeks.books.files.table import Cell
from greeks.books.output.destination import check_destination, is_page, write_atomically
from greeks.books.problems import Place, RowError, UnusableInputError
from greeks.books.record import describe
from greeks.books.spelling import match
from greeks.cli.console import give_up, show, tell
from greeks.cli.options import Today, named_numbers
from sde.checks import InputError, RefusalError

if TYPE_CHECKING:
    from greeks.fits.fit import Fit
    from greeks.fits.review import Review
    from greeks.quotes.quotes import Quotes

EXIT_STATUS = "Exit status: 0 fitted, perhaps with warnings, 2 the input is unusable."


def _word(metavar: str, text: str, panel: str | None = None) -> Any:
    return Option(metavar=metavar, help=text, rich_help_panel=panel)


_FX = "Conventions of an FX smile"


def calibrate(
    quotes: Annotated[
        Path,
        Argument(metavar="QUOTES", help="CSV, TSV or xlsx: a chain, a matrix or an FX smile."),
    ],
    model: Annotated[str, _word("NAME", "local_vol, heston or merton.")] = "local_vol",
    hold: Annotated[
        list[str] | None, _word("VALUES", "Arguments of the model to keep fixed: kappa=2.")
    ] = None,
    spot: Annotated[str | None, _word("PRICE", "Default: the file's own.")] = None,
    today: Today = None,
    rate: Annotated[str | None, _word("RATE", "3.5%, or a curve: 6M:3.4%;2Y:4%.")] = None,
    dividend: Annotated[str | None, _word("RATE", "The yield, written as a rate is.")] = None,
    cash_dividends: Annotated[str | None, _word("LIST", "Such as 3M:0.5;9M:0.5.")] = None,
    exercise: Annotated[
        str | None, _word("KIND", "european or american. Default: told from the quotes.")
    ] = None,
    delta: Annotated[str | None, _word("KIND", "spot (default) or forward.", _FX)] = None,
    premium_adjusted: Annotated[
        bool, Option("--premium-adjusted", help="As for USDJPY.", rich_help_panel=_FX)
    ] = False,
    atm: Annotated[
        str | None, _word("KIND", "delta_neutral (default), forward or spot.", _FX)
    ] = None,
    strangle: Annotated[str | None, _word("KIND", "broker (default) or smile.", _FX)] = None,
    output: Annotated[
        Path | None,
        Option("-o", metavar="FILE", help="Save a page as .html, or each quote's fit as .csv."),
    ] = None,
) -> None:
    """Fit a model to an option chain, a matrix of volatilities or an FX smile."""
    from greeks.fits.review import Review

    words = _given(date=today, exercise=exercise, delta=delta, atm=atm, strangle=strangle)
    words |= {"premium_adjusted": True} if premium_adjusted else {}
    cells = _given(spot=spot, rate=rate, dividend=dividend, cash_dividends=cash_dividends)
    try:
        if output:
            _check_output(output, quotes)
        held = named_numbers("hold", hold, "kappa=2,correlation=-0.7") if hold else {}
        fit = _fitted(_read(quotes, words, cells), model, held)
        review = Review(fit)
        show(review.as_text())
        for warning in fit.warnings:
            tell(f"warning: {warning}")
        if output:
            _save(review, output, {"model": model, **held, **words, **cells})
        else:
            tell("For a page with the smiles and the local volatility, add -o fit.html.")
    except (RefusalError, UnusableInputError, RowError) as error:
        give_up(error)


def _given(**options: str | None) -> dict[str, Any]:
    return {name: text for name, text in options.items() if text is not None}


def _check_output(output: Path, quotes: Path) -> None:
    if not is_page(output) and output.suffix.lower() != ".csv":
        raise UnusableInputError(f"{output}: a fit is saved as .html or .csv.")
    check_destination(output, [quotes], None)


def _read(path: Path, words: dict[str, Any], cells: dict[str, str]) -> "Quotes":
    """`cells` are arguments of a model, written as in a book."""
    from greeks.quotes.read import read_quotes, read_today

    rules = catalogue.models()["black_scholes"].arguments
    times = TimeReader(read_today(words["date"]) if "date" in words else None, lambda column: None)
    values = {}
    for name, text in cells.items():
        cell = Cell(text.strip(), Place(f"--{name.replace('_', '-')}"), POINT)
        values[name] = read_value(cell, rules[name].form, rules[name].scale, times)
    return read_quotes(load(path, "quotes"), **words, **values)


def _fitted(quotes: "Quotes", model: str, held: dict[str, float]) -> "Fit":
    from greeks.fits.calibrate import FAMILIES, fitted

    try:
        return fitted(quotes, match(model, FAMILIES) or model, "strike", dict(held))
    except InputError as error:
        raise error if error.argument == "model" else InputError("hold", str(error)) from None


def _save(review: "Review", output: Path, settings: dict[str, Any]) -> None:
    quotes = review.fit.quotes
    if is_page(output):
        from greeks.fits.page import as_page

        source = {"name": quotes.file, "sha256": quotes.sha256}
        run = describe(None, None, settings)
        text = as_page(review, {"quotes": source, **{n: run[n] for n in ("settings", "versions")}})
    else:
        text = review.fit.to_frame().to_csv(index=False, lineterminator="\n")
    write_atomically(output, text.encode())
