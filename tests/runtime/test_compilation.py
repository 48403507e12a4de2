"""Kernels are compiled once for each kind of calculation, and kept on disk if possible."""

import shutil

from tests.cases import ARITHMETIC_ASIAN
from tests.processes import ROOT, run_python

# Reports, after each trade, its price, Numba's compilations so far, and the files in the cache.
SCRIPT = """
    import json, os, pathlib
    from numba.core import event
    from tests.cases import ARITHMETIC_ASIAN

    cache = pathlib.Path(os.environ["SDE_GREEKS_CACHE"])
    reports = []
    with event.install_recorder("numba:compile") as compiled:
        for changes, options in {trades}:
            result = ARITHMETIC_ASIAN.but(**changes).estimate(["delta", "vega"], **options)
            files = {{str(f): f.stat().st_mtime_ns for f in cache.rglob("*") if f.is_file()}}
            reports.append(
                {{"price": result["price"].value, "compiled": len(compiled.buffer), "files": files}}
            )
    print(json.dumps(reports))
"""
FIRST = ({}, {})
OTHERS = [
    ({"spot": 93, "vol": 0.31, "rate": 0, "dividend": -0.01}, {}),
    ({"strike": 104.5, "expiry": 2}, {}),
    ({"fixings": 1}, {}),
    ({"fixings": 52}, {}),
    ({"fixings": [0.1, 0.15, 0.9]}, {}),
    ({}, {"paths": 5_001, "steps": 13, "seed": 5, "threads": 1}),
]


def run_trades(trades, cache, **options):
    return run_python(SCRIPT.format(trades=trades), SDE_GREEKS_CACHE=cache, **options)


def test_other_numbers_and_a_second_process_compile_nothing(tmp_path):
    first, *others = run_trades([FIRST, *OTHERS], tmp_path)
    assert first["files"]
    for trade, report in zip(OTHERS, others, strict=True):
        assert report["price"] != first["price"], trade
        assert (report["compiled"], report["files"]) == (first["compiled"], first["files"]), trade

    (again,) = run_trades([FIRST], tmp_path)
    assert again == first | {"compiled": 0}


def test_a_damaged_cache_is_not_trusted(tmp_path):
    (first,) = run_trades([FIRST], tmp_path)
    for file in (file for file in tmp_path.rglob("*") if file.is_file()):
        file.write_bytes(file.read_bytes()[: file.stat().st_size // 2])
    (again,) = run_trades([FIRST], tmp_path)
    assert again["price"] == first["price"]


def test_nothing_needs_to_be_writable(tmp_path):
    # Permissions do not bind the superuser. So the cache is put where no folder can be made, and
    # the install is checked for changes.
    install = tmp_path / "install"
    for package in ("greeks", "sde", "tests"):
        shutil.copytree(ROOT / package, install / package, ignore=lambda *_: ["__pycache__"])
    (tmp_path / "file").touch()
    before = set(tmp_path.rglob("*"))

    (report,) = run_trades(
        [FIRST], tmp_path / "file" / "cache", cwd=install, PYTHONDONTWRITEBYTECODE=1
    )

    assert set(tmp_path.rglob("*")) == before
    assert report["price"] == ARITHMETIC_ASIAN.estimate(["delta", "vega"])["price"].value
