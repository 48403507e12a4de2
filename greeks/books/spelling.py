"""Names as people type them."""

import difflib
import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

from greeks.books.problems import CellError, quoted

#: What exports put in a column that does not apply to the row, with case and punctuation gone.
_FILLERS = {"", "na", "nan", "null", "none", "false", "no"}


@lru_cache(maxsize=4096)
def words(text: str) -> tuple[str, ...]:
    """`Option Type`, `option-type` and `OptionType` all give ("option", "type")."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", text))
    # The percent sign is kept: under `Rate %`, 0.5 does not mean what it means under `rate`.
    return tuple(re.findall(r"[^\W_]+|%", spaced.casefold()))


def key(text: str) -> str:
    """What is left of a name without its case, spacing and punctuation."""
    return "".join(words(text))


def folded(name: str) -> str:
    """Case and spacing do not tell underlyings apart. Punctuation does: BRK.B is not BRKB."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def is_filled(text: str) -> bool:
    return bool(text) and key(text).strip("0") not in _FILLERS


def printable(text: str) -> str:
    """Text from a file, on one line and with nothing in it that a terminal would obey."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else " " for c in text)


def is_typo(text: str, name: str) -> bool:
    typed, meant = key(text), key(name)
    if sorted(typed) == sorted(meant):
        return True
    # A short name is one letter from many real words, as `rate` is from `date`.
    needed = 0.75 if typed[:1] == meant[:1] else 0.8
    return difflib.SequenceMatcher(None, typed, meant).ratio() >= needed


def match(text: str, names: Iterable[str]) -> str | None:
    """The name that `text` spells. `Down-and-Out` and `Down & Out` spell `down_out`."""
    spellings = {key(text), "".join(word for word in words(text) if word != "and")}
    return next((name for name in names if key(name) in spellings), None)


def choose(text: str, names: Iterable[str]) -> str:
    names = list(names)
    if found := match(text, names):
        return found
    close = [name for name in names if is_typo(text, name)]
    mend = f"Did you mean {close[0]}?" if close else f"Write one of: {', '.join(names)}."
    raise CellError(f"{quoted(text)} is not known. {mend}")
