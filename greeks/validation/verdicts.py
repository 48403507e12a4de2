"""Judges estimates against references, with one rate of false alarms for the whole report.

A check fails if its error is more than noise and the known approximations explain. It passes if it
does not fail and its whole interval is within `ACCURACY` of the reference, which a wide one is not.
"""

import math
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from scipy.special import stdtrit

from greeks.errors import MethodError
from greeks.estimators.methods import Method
from greeks.validation.rows import FAIL, INCONCLUSIVE, NOT_APPLICABLE, PASS, Row
from greeks.validation.runs import ANTITHETIC, Measurement, Quantity

#: The chance that noise alone fails any check of a report.
FALSE_ALARMS = 1e-3
#: As shares of a Greek's size: what a pass rules out, and the most that the time step may excuse.
ACCURACY = 0.01
#: What a finite difference's bump may excuse, and by order of derivative, what an exercise policy
#: may, beyond its part in the standard error.
BUMP, POLICY = 0.005, (0.001, 0.002, 0.005)
#: As a share of a Greek's size: what rounding excuses in an estimate that has no noise.
_ROUNDING = 1e-9
#: A step bias that is this share of a failure's error is worth naming as its cause.
_NOTABLE_BIAS = 0.25
#: An amount of more than this many times the Greek's size reads better as it is than in percent.
_MOST_IN_PERCENT = 10


class _Yardstick(NamedTuple):
    """A reference, with a bound on its error, or another method, with its standard error."""

    value: float
    source: str
    bound: float = 0.0
    stderr: float = 0.0
    freedom: float = math.inf
    method: str | None = None


def level_for(quantities: Iterable[Quantity]) -> float:
    """Bonferroni's share of the false alarms for each test. It needs no independence."""
    # Without a reference, the step bias is a second test.
    tests = sum(len(each.measured) * (1 if each.reference else 2) for each in quantities)
    return FALSE_ALARMS / max(tests, 1)


def judge(trade_id: str, quantity: Quantity, level: float) -> Iterator[Row]:
    for method, outcome in quantity.outcomes.items():
        if method == ANTITHETIC:
            continue
        row = Row(trade_id, quantity.name, method)
        if isinstance(outcome, Measurement):
            yield _judged(row, outcome, quantity, level)
        else:
            verdict = NOT_APPLICABLE if isinstance(outcome, MethodError) else FAIL
            # A refusal ends by naming the methods that work, which the other rows show.
            yield row._replace(verdict=verdict, note=re.sub(r' Use ".*', "", str(outcome)))


def _critical(freedom: float, level: float) -> float:
    return -float(stdtrit(freedom, level / 2))


def _yardstick(quantity: Quantity, method: str) -> _Yardstick | None:
    """QuantLib, or else the most precise of the other methods that raised no doubt."""
    if known := quantity.reference:
        return _Yardstick(float(known.value), known.source, bound=float(known.error))
    others = {m: x for m, x in quantity.measured.items() if m not in (method, Method.COMBINED)}
    others = {m: x for m, x in others.items() if not x.doubts}
    if not others:
        return None
    best = min(others, key=lambda m: others[m].stderr)
    peer, name = others[best], "simulation on antithetic paths" if best == ANTITHETIC else best
    source = f"no QuantLib reference: {name}"
    return _Yardstick(peer.value, source, stderr=peer.stderr, freedom=peer.freedom, method=best)


def _judged(row: Row, found: Measurement, quantity: Quantity, level: float) -> Row:
    half = _critical(found.freedom, level) * found.stderr
    row = row._replace(
        value=found.value,
        stderr=found.stderr,
        low=found.value - half,
        high=found.value + half,
        step_bias=found.step_bias,
        variance_times_cost=found.stderr * found.stderr * found.cost,
    )
    verdict, note = INCONCLUSIVE, "No QuantLib reference, and no other method to compare with."
    if against := _yardstick(quantity, row.method):
        stderr = math.hypot(found.stderr, against.stderr)
        row = row._replace(
            reference=against.value,
            reference_error=against.bound + against.stderr,
            reference_source=against.source,
            error_in_stderrs=(found.value - against.value) / stderr if stderr else None,
        )
        verdict, note = _compare(row.method, found, against, quantity, level)
    # Agreement between methods is weaker evidence, and must not stand in for a lost reference.
    if quantity.reference_failure:
        verdict = FAIL if verdict == FAIL else INCONCLUSIVE
        note = f"{quantity.reference_failure} {note}".rstrip()
    if found.doubts:
        verdict, note = INCONCLUSIVE, " ".join(found.doubts)
    return row._replace(verdict=verdict, note=note)


def _compare(
    method: str, found: Measurement, against: _Yardstick, quantity: Quantity, level: float
) -> tuple[str, str]:
    size = max(abs(against.value), quantity.least_size)
    critical = _critical(min(found.freedom, against.freedom), level)
    error, noise = abs(found.value - against.value), math.hypot(found.stderr, against.stderr)
    bias, bias_noise = abs(found.step_bias), critical * found.step_bias_stderr
    margin = critical * noise + against.bound + _ROUNDING * size
    # Two methods on one grid share its bias: it excuses no gap between them, and hides from both.
    shared = against.method is not None

    def share(amount: float) -> str:
        return (
            f"{100 * amount / size:.3g}%"
            if 0 < amount < _MOST_IN_PERCENT * size
            else f"{amount:.3g}"
        )

    excuses = {
        # The measure takes the weak order to be 1. Twice as much covers an order of a half.
        "the time step": 0.0 if shared else min(2 * bias + bias_noise, ACCURACY * size),
        "the bump": BUMP * size * (Method.FINITE_DIFFERENCE in (method, against.method)),
        "the exercise policy": POLICY[quantity.order] * size * quantity.has_policy,
    }
    allowed = margin + sum(excuses.values())
    advice = f"The step bias is {share(bias)}: take more steps."
    if error > allowed:
        note = f"Off by {share(error)}, where {share(allowed)} could be explained."
        return FAIL, f"{note} {advice}" if bias > max(bias_noise, _NOTABLE_BIAS * error) else note
    if shared and bias - bias_noise > ACCURACY * size:
        return FAIL, advice
    if (worst := error + margin + shared * bias) > ACCURACY * size:
        return INCONCLUSIVE, f"Cannot rule out an error of {share(worst)}."
    if error > margin:
        causes = " and ".join(cause for cause, amount in excuses.items() if amount)
        return PASS, f"Off by {share(error)}, within what {causes} may cause."
    return PASS, ""
