"""A fit as one HTML page that needs nothing else."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import PurePath

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from greeks.books.output.records import flattened
from greeks.fits import plots
from greeks.fits.review import Review
from greeks.pages.images import address
from greeks.pages.templates import filled

#: The quotes that are listed for each reason. A .csv file has them all.
_LISTED = 200
#: The quotes that are listed as the worst misses.
_WORST = 10


def as_page(review: Review, record: Mapping[str, object]) -> str:
    fit, expiries = review.fit, np.unique(review.used["expiry"])
    smiles = Figure(figsize=(plots.WIDTH, plots.smiles_height(len(expiries))))
    plots.draw_smiles(smiles, review, expiries)
    local = Figure(figsize=(plots.WIDTH, plots.LOCAL_HEIGHT))
    plots.draw_local_vol(local, review)
    aside = review.quotes[~review.quotes["used"]]
    by_reason = [
        (why, aside[aside["reason"] == why]) for why in aside["reason"].value_counts().index
    ]
    worst = review.used.loc[review.used["miss"].abs().nlargest(_WORST).index]
    return filled(
        "fits/page.html.jinja",
        {},
        heading=f"{review.model_name} fit",
        title=PurePath(fit.quotes.file).name,
        review=review,
        doubted=len(fit.warnings) > len(fit.quotes.warnings),
        smiles=address(smiles),
        local=address(local),
        worst=_table(review, worst),
        aside=[(why, len(rows), _table(review, rows[:_LISTED])) for why, rows in by_reason],
        record=flattened(record),
    )


def _table(review: Review, quotes: pd.DataFrame) -> list[list[str]]:
    """The titles, and a row for each quote. A column that is empty is left out."""
    writers: dict[str, Callable[..., str]] = {
        "expiry": review.expiry_name,
        "type": str,
        **dict.fromkeys(("strike", "bid", "ask", "model_price"), "{:.6g}".format),
        **dict.fromkeys(("market_vol", "model_vol"), "{:.2%}".format),
    }
    columns = [
        [name.replace("_", " "), *("" if pd.isna(cell) else write(cell) for cell in quotes[name])]
        for name, write in writers.items()
        if quotes[name].notna().any()
    ]
    return list(map(list, zip(*columns, strict=True)))
