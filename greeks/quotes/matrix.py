"""A matrix of volatilities, either way round."""

import numpy as np

from greeks.books.cells.numbers import is_number
from greeks.books.problems import Place, UnusableInputError, quoted
from greeks.books.spelling import words
from greeks.quotes.columns import TIMES, is_label, name_of
from greeks.quotes.expiries import read_expiries
from greeks.quotes.grid import Column, Grid, is_absent
from greeks.quotes.quotes import Layout, Quotes
from greeks.quotes.terms import Terms
from greeks.quotes.volatilities import quotes_of_vols
from sde.checks import FloatArray


def read_matrix(grid: Grid, terms: Terms) -> Quotes:
    carry = terms.carry(grid)
    corner = grid.header[0]
    if is_number(corner):
        grid.note(f"its corner, {corner}, is not read. Check that the first column holds labels.")
    filled = [
        (row, index)
        for row, cells in enumerate(grid.cells)
        for index in range(1, len(cells))
        if not is_absent(cells[index])
    ]
    if not filled:
        raise grid.refusal("has no volatilities under its header.")
    for row, index in filled:
        for number, label in (grid.rows[row], grid.cells[row][0]), (0, grid.header[index]):
            if not is_label(label) and label.upper() not in ("ON", "O/N"):
                message = f"{quoted(label)} is not a strike or an expiry. Write one, or delete it."
                raise UnusableInputError(Place(grid.file, number or grid.header_row).say(message))
    rows = [grid.rows[row] for row, _ in filled]
    down = Column(grid, corner, [grid.cells[row][0] for row, _ in filled], rows)
    across = Column(
        grid, corner, [grid.header[index] for _, index in filled], [grid.header_row] * len(rows)
    )
    vol = Column(grid, "", [grid.cells[row][index] for row, index in filled], rows).vols()
    times, levels = (
        (down, across) if _expiries_run_down(down, across, carry.spot) else (across, down)
    )
    expiry, strike = read_expiries(times, terms.today), _strikes(levels, carry.spot)
    order = np.lexsort((strike, expiry))
    return quotes_of_vols(grid, Layout.MATRIX, carry, expiry[order], strike[order], vol[order])


def _expiries_run_down(down: Column, across: Column, spot: float) -> bool:
    """The labels' form decides, then the corner's first name, then which are nearer the spot."""
    for axis, answer in (down, True), (across, False):
        if not all(map(is_number, set(axis.texts))):
            return answer
        if not axis.bare().any():
            return not answer
    for name in map(name_of, (down.title, *words(down.title))):
        if name == "strike" or name in TIMES:
            return name != "strike"
    down_off, across_off = (_distance(axis.numbers(), spot) for axis in (down, across))
    if max(down_off, across_off) < 2 * min(down_off, across_off):
        raise down.grid.refusal(
            "does not show which labels are the strikes. In its corner, write what the first "
            "column holds: years, days or strike."
        )
    return down_off > across_off


def _distance(labels: FloatArray, spot: float) -> float:
    return float(np.abs((labels - spot) / (np.abs(labels) + spot)).mean())


def _strikes(levels: Column, spot: float) -> FloatArray:
    """One with a percent sign is a share of the spot."""
    return levels.numbers() * np.where(levels.bare(), 1.0, spot)
