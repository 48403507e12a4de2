import pytest

from greeks.books.book import read_book

CLEAN_TRADE = {
    "id": "T1",
    "product": "european",
    "type": "call",
    "strike": "100",
    "expiry": "1",
    "spot": "100",
    "vol": "0.2",
}


@pytest.fixture
def save(tmp_path):
    """Write text or bytes to a file, and give its path."""

    def save(content, name="book.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def one_trade(save):
    """Read a book of one European call, with some cells changed, added or (by None) removed."""

    def one_trade(today=None, market=None, **changes):
        cells = {k: v for k, v in {**CLEAN_TRADE, **changes}.items() if v is not None}
        text = ",".join(cells) + "\n" + ",".join(f'"{cell}"' for cell in cells.values())
        return read_book(save(text), market and save(market, "market.csv"), today)

    return one_trade
