"""An array's plot puts each entry where it belongs, and does not show noise as risk."""

import numpy as np
import pytest
from matplotlib.figure import Figure

from greeks.results.result import Estimate


def drawn(values, errors, **axis):
    total = Estimate(float(np.sum(values)), 0.5, "pathwise")
    estimate = Estimate(np.array(values), np.array(errors), "pathwise", total, _axes=(axis,))
    return estimate.plot(Figure().subplots())


def texts(artists):
    return [artist.get_text() for artist in artists]


def test_a_heat_map_has_expiries_down_and_strikes_across():
    ax = drawn([-200.0, 3, 40], [1.0, 2, 4], expiry=(2, 13 / 365, 13 / 365), strike=(90, 110, 90))
    (image,) = ax.images
    assert image.get_array().tolist() == [[40, 3], [-200, None]]
    assert texts(ax.get_yticklabels()) == ["13D", "2Y"]
    assert texts(ax.get_xticklabels()) == ["90", "110"]
    assert texts(ax.texts) == ["40\n± 4", "3\n± 2", "-200\n± 1"]
    assert image.get_alpha()[0, 1] < image.get_alpha()[0, 0] == 1
    assert image.norm(0.0) == 0.5
    assert ax.get_title() == "Total -157.00 ± 0.50"


def test_strikes_that_differ_by_expiry_are_set_out_in_order():
    ax = drawn([1.0, 2, 3, 4], [0.1] * 4, expiry=(0.5, 0.5, 1, 1), strike=(1.4, 1.3, 1.2, 1.5))
    assert ax.images[0].get_array().tolist() == [[2, 1], [3, 4]]
    assert texts(ax.texts)[0] == "1.3:  2.00 ± 0.10"


def test_one_axis_gives_bars():
    ax = drawn([1.0, -2.0], [0.1, 0.1], time=(0.5, 1.0))
    assert [bar.get_height() for bar in ax.patches] == [1, -2]
    assert texts(ax.get_xticklabels()) == ["6M", "1Y"]


def test_a_number_has_no_plot():
    with pytest.raises(ValueError, match="only an array"):
        Estimate(1.0, 0.1, "pathwise").plot()
