"""Runs every method on every Greek of a trade, one at a time, so that each has its own cost."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from greeks.engine.portfolio import value_one
from greeks.errors import MethodError
from greeks.estimators.methods import Method
from greeks.estimators.sensitivities import PRICE, TIME, Sensitivity, resolve
from greeks.problems.settings import Settings
from greeks.results.result import Estimate, Result
from greeks.runs import progress
from greeks.validation.references.case import Case
from greeks.validation.references.reference import Reference, ReferenceFailedError, reference
from greeks.validation.subject import Subject
from sde.checks import FloatArray, PathError, RefusalError
from sde.models.base import plain_model
from sde.noise.sampler import MAX_PATHS

#: A method's seed is the report's plus its place here, counted from 1, so that none share noise.
METHODS = (
    Method.PATHWISE.value,
    Method.LIKELIHOOD_RATIO.value,
    Method.WEAK_DERIVATIVE.value,
    Method.MALLIAVIN.value,
    Method.MIXED.value,
    Method.FINITE_DIFFERENCE.value,
    Method.COMBINED.value,
)
#: A second opinion on a price that has no reference. Without Sobol's points it needs more paths.
ANTITHETIC, _MORE_PATHS = "antithetic", 32

#: A larger array is checked by its total alone.
_MOST_ENTRIES = 9
#: A Greek near 0 is measured against this share of the price per unit of its arguments.
_LEAST_SIZE = 0.05
#: Student's t is the normal law long before this, and an infinite number would not be a t.
_MOST_FREEDOM = 1e9

#: An entry of an array, or None for the whole.
Place = tuple[int, ...] | None


class Measurement(NamedTuple):
    """One number by one method."""

    value: float
    stderr: float
    freedom: float
    step_bias: float
    step_bias_stderr: float
    cost: float
    doubts: tuple[str, ...]


@dataclass
class Quantity:
    """A price, a Greek or an entry of one, and all that is known of it."""

    name: str
    order: int
    least_size: float
    has_policy: bool
    reference: Reference | None
    #: By method: its number, or the error that it raised.
    outcomes: dict[str, Measurement | RefusalError] = field(default_factory=dict)
    #: Why there is no reference, if there should have been one.
    reference_failure: str = ""

    @property
    def measured(self) -> dict[str, Measurement]:
        return {m: o for m, o in self.outcomes.items() if isinstance(o, Measurement)}


class Evidence(NamedTuple):
    subject: Subject
    priced: Result
    quantities: list[Quantity]


def estimate(subject: Subject, greek: str, settings: Settings) -> Result:
    """One run. Its doubts are listed in the result, and not raised as warnings."""
    return value_one(subject.model, subject.product, [greek], settings)


def gather(subject: Subject, seed: int, threads: int | None) -> Evidence:
    """Raises what `greeks.estimate` would if the trade cannot even be priced."""

    def run(name: str, offset: int, **options: Any) -> Result:
        options = {"paths": subject.paths, "step_bias": True, "threads": threads} | options
        options |= {"steps": subject.steps, "scheme": subject.scheme}
        options["seed"] = (seed + offset) % 2**64
        return estimate(subject, name, Settings.of(**options))

    def attempt(name: str, offset: int, **options: Any) -> Result | RefusalError:
        try:
            return run(name, offset, **options)
        except (MethodError, PathError) as error:
            return error

    with progress.tracking(2) as halves:
        priced = run(PRICE, 0)
        greeks = resolve(subject.model, subject.product, subject.greeks)
        case, price = Case.of(plain_model(subject.model), subject.product), priced[PRICE].value
        known = _consult(case, PRICE)
        results: dict[str, Result | RefusalError] = {Method.SIMULATION.value: priced}
        if not isinstance(known, Reference):
            paths = min(_MORE_PATHS * priced.paths, MAX_PATHS)
            results[ANTITHETIC] = attempt(
                PRICE, 1, sampling=ANTITHETIC, paths=paths, step_bias=False
            )
        quantities = _quantities(subject, Sensitivity(PRICE), price, known, results)
        with halves.portion(2), progress.tracking(len(greeks) * len(METHODS)) as tracker:
            for greek in greeks:
                results = {}
                for offset, method in enumerate(METHODS, 1):
                    with tracker.portion(1):
                        results[method] = attempt(greek.name, offset, method=method)
                # A reference holds the model's own arguments still, where a fit moves them.
                known = None if greek.followers else _consult(case, greek.name)
                quantities += _quantities(subject, greek, price, known, results)
    return Evidence(subject, priced, quantities)


def _consult(case: Case, greek: str) -> Reference | ReferenceFailedError | None:
    try:
        return reference(case, greek)
    except ReferenceFailedError as error:
        return error


def _quantities(
    subject: Subject,
    greek: Sensitivity,
    price: float,
    known: Reference | ReferenceFailedError | None,
    results: dict[str, Result | RefusalError],
) -> list[Quantity]:
    """The Greek, which for an array is its total, and then the entries of a small array."""
    layout = greek.layout if any(greek.arrays) else np.empty(0)
    places: list[Place] = [None]
    if layout.size <= _MOST_ENTRIES:
        # Mirror images are one entry, and a correlation's diagonal is none.
        firsts = {layout[place]: place for place in reversed(list(np.ndindex(layout.shape)))}
        places += sorted(place for entry, place in firsts.items() if entry >= 0)
    least, policy = _least_size(subject, greek, price), subject.product.exercised_early
    failure = str(known) if isinstance(known, ReferenceFailedError) else ""
    quantities = []
    for place in places:
        name = greek.name + (f"[{','.join(map(str, place))}]" if place else "")
        part = None
        if isinstance(known, Reference):
            part = known._replace(value=_part(known.value, place), error=_part(known.error, place))
        outcomes = {
            method: _measurement(result[greek.name], place, result)
            if isinstance(result, Result)
            else result
            for method, result in results.items()
        }
        quantities.append(Quantity(name, len(greek.keys), least, policy, part, outcomes, failure))
    return quantities


def _part(values: float | FloatArray, place: Place) -> float:
    return float(np.asarray(values)[place] if place else np.sum(values))


def _measurement(whole: Estimate, place: Place, result: Result) -> Measurement:
    found = whole if place else whole.total or whole
    bias = found.step_bias
    value, stderr = _part(found.value, place), _part(found.stderr, place)
    biases: tuple[float, float] = (0.0, 0.0)
    if bias:
        biases = _part(bias.value, place), _part(bias.stderr, place)
    freedom = min(found.degrees_of_freedom, _MOST_FREEDOM)
    return Measurement(value, stderr, freedom, *biases, result.cost, result.warnings)


def _least_size(subject: Subject, greek: Sensitivity, price: float) -> float:
    size, life = _LEAST_SIZE * abs(price), subject.product.expiry or 1.0
    for key, argument in zip(greek.keys, greek.arguments, strict=True):
        usual = {TIME: life, "model.rate": 1 / life, "model.dividend": 1 / life}.get(key)
        size /= usual or float(np.max(np.abs(argument.value))) or 1.0
    return size
