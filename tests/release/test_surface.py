"""Whatever a release offered is still there. More may be added. `record.py` pins a new release."""

import functools
import json

import pytest

from tests.release import record, signatures, surface

PINNED = {each.name: json.loads((each / "surface.json").read_text()) for each in record.releases()}

today = functools.cache(surface.describe)


def lost(released, now):
    return [f"lost {word}" for word in released if word not in now]


@pytest.mark.parametrize(("release", "section"), [(r, s) for r in PINNED for s in PINNED[r]])
def test_nothing_is_removed_or_changed(release, section):
    compare = signatures.breaks if section == "parameters" else lost
    found = today(section)
    broken = [
        f"{subject}: {change}"
        for subject, words in PINNED[release][section].items()
        for change in (compare(words, found[subject]) if subject in found else ["is gone"])
    ]
    assert not broken, "\n".join(broken)


def released(a, b=1, *, c, d=2, **more): ...


@pytest.mark.parametrize(
    ("changed", "breaks"),
    [
        (lambda a, b=1, new=0, *, c, d=2, **more: 0, []),
        (lambda a, b=1, *, new=0, d=2, c, **more: 0, []),
        (lambda a=0, b=1, c=0, *, d=2, **more: 0, []),
        (lambda a, new=0, b=1, *, c, d=2, **more: 0, ["lost b at position 1"]),
        (lambda a, *, b=1, c, d=2, **more: 0, ["lost b at position 1"]),
        (lambda a, /, b=1, *, c, d=2, **more: 0, ["lost a by name"]),
        (lambda a, b=3, *, c, d=2, **more: 0, ["lost the default b=1"]),
        (lambda a, b=1, *, c, **more: 0, ["lost d by name", "lost the default d=2"]),
        (lambda a, b=1, *, c, d=2: 0, ["lost **more by name"]),
        (lambda a, b=1, *, c, d=2, new, **more: 0, ["requires new"]),
    ],
)
def test_a_signature_breaks_only_if_a_call_would(changed, breaks):
    assert signatures.breaks(signatures.written(released), signatures.written(changed)) == breaks
