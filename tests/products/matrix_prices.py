"""The matrix's prices by the plain simulation, which takes too long to run in every test.

After a change to the matrix, `python -m tests.products.matrix_prices` writes them again, in
a few minutes.
"""

import csv
from pathlib import Path

from tests.assertions import Sample
from tests.products.matrix import TRADES
from tests.references import simulation

FILE = Path(__file__).with_suffix(".csv")
#: A multiple of 20, so that every date, node and dividend is on the grid.
STEPS = 400


def read():
    with FILE.open() as file:
        return {
            (row["model"], row["product"]): Sample(float(row["price"]), float(row["stderr"]))
            for row in csv.DictReader(file)
        }


def write():
    found = simulation.prices(TRADES, steps=STEPS, paths=2**14, scrambles=24)
    rows = [f"{','.join(pair)},{each.value:.5f},{each.stderr:.5f}" for pair, each in found.items()]
    FILE.write_text("\n".join(["model,product,price,stderr", *rows, ""]))


if __name__ == "__main__":
    write()
