"""`greeks calibrate`, its page and a fit's plot."""

import base64
import re
import shutil

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import greeks
import sde
from greeks.cli import app
from greeks.fits.plots import local_vols
from greeks.quotes.black import black_price
from tests.processes import ROOT

DAX, EURUSD = ROOT / "examples/dax.csv", ROOT / "examples/eurusd.csv"
FLAT = pd.DataFrame({"years": [0.25, 1], 80: 0.2, 100: 0.2, 125: 0.2})


def run(*arguments):
    return CliRunner().invoke(app, ["calibrate", *map(str, arguments)])


@pytest.fixture
def chain(tmp_path):
    """Black's prices at 20%, two cents wide, but for one crossed quote and one without a bid."""
    rows = []
    for years in (0.25, 1.0):
        for strike in range(85, 120, 5):
            for kind in ("call", "put"):
                growth = np.exp(0.03 * years)
                price = black_price(100 * growth, strike, years, 0.2, kind == "call", 1 / growth)
                rows.append([years, strike, kind, price - 0.01, price + 0.01])
    frame = pd.DataFrame(rows, columns=["years", "strike", "type", "bid", "ask"])
    frame.loc[1, "bid"], frame.loc[12, "bid"] = 0.0, 9.0
    frame.to_csv(path := tmp_path / "<b>chain & co.csv", index=False)
    return path


def test_the_summary_has_each_expiry_and_the_arguments():
    result = run(DAX, "--spot", "4468.17", "--model", "Heston", "--hold", "kappa=2")
    assert result.exit_code == 0
    fit = greeks.calibrate(greeks.read_quotes(DAX, spot=4468.17), "heston", kappa=2)
    frame = fit.to_frame()
    misses = 1e4 * (frame["model_vol"] - frame["market_vol"]).abs()
    assert f"Heston: v0 {fit.model.v0:.4g}, kappa 2 (held), " in result.stdout
    assert f"Mean miss {misses.mean():.1f} bp" in result.stdout
    assert re.search(
        rf"^703D +13 +4468.17 +0.00% .* {misses[-13:].max():.1f}$", result.stdout, re.M
    )
    assert result.stdout.endswith(f"{fit}\n")


@pytest.mark.parametrize(
    ("path", "flags", "keywords"),
    [
        (
            DAX,
            "--spot 4468.17 --rate 6M:3%;2Y:0.04 --dividend 1% --cash-dividends 2002-10-03:20 "
            "--date 2002-07-05",
            {
                "spot": 4468.17,
                "rate": sde.Curve([184 / 365, 731 / 365], [0.03, 0.04]),
                "dividend": 0.01,
                "cash_dividends": [(90 / 365, 20)],
            },
        ),
        (
            EURUSD,
            "--spot 1.3465 --rate 3% --dividend 2% --delta forward --premium-adjusted "
            "--atm forward --strangle smile",
            {
                "spot": 1.3465,
                "rate": 0.03,
                "dividend": 0.02,
                "delta": "forward",
                "premium_adjusted": True,
                "atm": "forward",
                "strangle": "smile",
            },
        ),
    ],
)
def test_each_flag_is_its_keyword(path, flags, keywords, tmp_path):
    assert run(path, *flags.split(), "--model", "heston", "-o", tmp_path / "fit.csv").exit_code == 0
    saved = pd.read_csv(tmp_path / "fit.csv")
    expected = greeks.calibrate(greeks.read_quotes(path, **keywords), "heston").to_frame()
    for column in ("strike", "model_price"):
        assert saved[column].to_numpy() == pytest.approx(expected[column], rel=1e-6)


def test_the_page_stands_alone_and_says_what_was_set_aside(chain, tmp_path):
    result = run(chain, "--spot", 100, "--exercise", "european", "-o", tmp_path / "fit.html")
    assert result.exit_code == 0
    assert "100.0% inside bid and ask" in result.stdout
    page = (tmp_path / "fit.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;chain &amp; co.csv" in page
    assert "<b>chain" not in page
    assert "<b>crossed</b>: 1<" in page
    assert "<b>no bid</b>: 1<" in page
    assert "<script" not in page
    smiles, local = re.findall(r'(?:src|href)="([^"]*)"', page)
    assert b"bid to ask" in base64.b64decode(smiles.removeprefix("data:image/svg+xml;base64,"))
    assert b"Local volatility" in base64.b64decode(local.removeprefix("data:image/svg+xml;base64,"))


def test_a_poor_fit_is_shown_with_its_warning():
    result = run(DAX, "--spot", 4468.17, "--model", "merton")
    assert result.exit_code == 0
    assert "warning: the fit is poor" in result.stderr


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "spot"),
        ("--spot -1", "--spot: must be above 0"),
        ("--spot 4468 --rate 3.5", "--rate: 3.5 would be 350%"),
        ("--spot 4468 --model hestn", 'Did you mean "heston"'),
        ("--spot 4468 --model heston --hold kapa=2", 'Did you mean "kappa"'),
        ("--spot 4468 --model heston --hold kappa", "--hold: must be a list such as"),
        ("--spot 4468 --hold kappa=2", "--hold: kappa cannot be held"),
        ("--spot 4468 --date someday", "--date: must be a date"),
        ("--spot 4468 -o fit.pdf", "saved as .html or .csv"),
        ("--spot 4468 -o dax.csv", "is an input of this run"),
    ],
)
def test_unusable_input_ends_with_status_2(flags, message, tmp_path, monkeypatch):
    shutil.copy(DAX, tmp_path)
    monkeypatch.chdir(tmp_path)
    result = run("dax.csv", *flags.split())
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


@pytest.mark.parametrize("quotes", [FLAT, FLAT.iloc[:1, :3]], ids=["a matrix", "two quotes"])
def test_a_plot_has_each_smile_through_its_quotes(quotes):
    figure = greeks.calibrate(greeks.read_quotes(quotes, spot=100)).plot()
    plt.close(figure)
    *smiles, local, _ = figure.axes
    assert [axes.get_title() for axes in smiles] == ["3M", "1Y"][: len(quotes)]
    model, _, points, *_ = smiles[0].lines
    assert list(points.get_xdata()) == list(quotes.columns[1:])
    assert model.get_ydata() == pytest.approx(0.2, abs=1e-3)
    assert local.collections[0].get_array().compressed() == pytest.approx(0.2, abs=5e-3)


def test_the_local_volatility_of_heston_without_noise_is_its_variance_s_path():
    held = {"v0": 0.09, "kappa": 2, "long_variance": 0.01, "vol_of_vol": 0, "correlation": 0}
    with pytest.warns(greeks.AccuracyWarning, match="poor"):
        fit = greeks.calibrate(greeks.read_quotes(FLAT, spot=100, rate=0.05), "heston", **held)
    times = np.array([[0.1], [0.5], [1.0]])
    expected = np.sqrt(0.01 + 0.08 * np.exp(-2 * times)) * np.ones(3)
    assert local_vols(fit, times, np.array([90.0, 100, 115])) == pytest.approx(expected, rel=1e-3)
