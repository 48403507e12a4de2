"""Records plain NumPy code as an expression graph, by calling it with stand-in values."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterator, Sequence
from numbers import Real
from typing import Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from sde.graph import elimination, nodes
from sde.graph import functions as fn
from sde.graph.naming import full_name
from sde.graph.nodes import Node
from sde.graph.ops import Op
from sde.graph.trace import TraceError, current
from sde.graph.ufuncs import UFUNCS, truth


def constant(value: float) -> Traced:
    """A number that is an input of the kernel, and has no derivative."""
    return Traced(current().number(value))


def as_node(value: Any) -> Node:
    """The node of a single traced value or number."""
    if isinstance(value, Traced):
        value = value.data
    if isinstance(value, Node):
        return value
    if isinstance(value, Real | np.bool_):
        number = float(value)
        # Zero stays a constant, since it removes whole terms.
        lift = number != 0 and (current().lifting or math.isnan(number))
        return current().number(number) if lift else nodes.const(number)
    if isinstance(value, np.ndarray) and value.ndim == 0:
        return as_node(value.item())
    shape = getattr(value, "shape", None)
    found = repr(value) if shape is None else f"an array of shape {shape}"
    raise TraceError(f"expected one number, not {found}.")


def _is_large_array(value: object) -> bool:
    """Whether `value` is better given to a kernel as one table than number by number."""
    return type(value) is np.ndarray and value.dtype.kind in "biuf" and value.size >= nodes.LONG


def as_nodes(value: Any) -> Any:
    """A node, or an array of nodes for anything with a shape."""
    if isinstance(value, Traced):
        return value.data
    if _is_large_array(value) and current().lifting:
        name, flat = current().table(value), value.ravel().tolist()
        entries = [nodes.lookup(name, k) if v else nodes.ZERO for k, v in enumerate(flat)]
        return np.array(entries, dtype=object).reshape(value.shape)
    if isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim):
        rows = [as_nodes(item) for item in value]
        if len({np.shape(row) for row in rows}) > 1:
            raise TraceError("the rows of an array must all have the same length.")
        return np.array(rows, dtype=object)
    return as_node(value)


def _building() -> np.errstate:
    """NumPy would report any floating-point flag set while nodes are made as the user's fault."""
    return np.errstate(all="ignore")


def apply(function: Callable[..., Node], *inputs: Any) -> Any:
    """Apply a function of nodes to each element of the inputs, broadcasting as NumPy does."""
    for value in inputs:
        if isinstance(value, Symbolic) and not isinstance(value, Traced):
            return value.broadcast(function, inputs)
    operands = [as_nodes(value) for value in inputs]
    if all(isinstance(operand, Node) for operand in operands):
        return Traced(function(*operands))
    with _building():
        return Traced(np.frompyfunc(function, len(operands), 1)(*operands))


class Symbolic(NDArrayOperatorsMixin):
    """What traced numbers, arrays and series share: NumPy's protocols, and clear refusals."""

    shape: tuple[int, ...]

    def _not_in_place(self, other: Any) -> Any:
        """Python then turns `a += b` into `a = a + b`."""
        return NotImplemented

    __iadd__ = __isub__ = __imul__ = __itruediv__ = __ipow__ = _not_in_place
    __iand__ = __ior__ = __ixor__ = __imod__ = __ifloordiv__ = __imatmul__ = _not_in_place

    def broadcast(self, function: Callable[..., Node], inputs: Sequence[Any]) -> Any:
        raise NotImplementedError

    def reduce(self, ufunc: str, axis: int | None) -> Any:
        raise NotImplementedError

    def __getitem__(self, index: Any) -> Any:
        raise NotImplementedError

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        name = ufunc.__name__
        if any(isinstance(target, Symbolic) for target in options.get("out", ())):
            _unsupported(f"{name} with out=")
        if name == "matmul":
            return _dot(*inputs)
        if method == "reduce" and name in IDENTITIES:
            return self.reduce(name, options.get("axis", 0))
        if method != "__call__" or name not in UFUNCS or options.keys() - {"out"}:
            _untraceable(full_name(ufunc) + ("" if method == "__call__" else f".{method}"))
        if name in ("power", "float_power") and isinstance(inputs[1], Real):
            exponent = float(inputs[1])
            if exponent == 0.5 or exponent.is_integer():
                inputs = (inputs[0], nodes.const(exponent))
        return apply(UFUNCS[name], *inputs)

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        if function.__name__ not in _FUNCTIONS:
            _untraceable(full_name(function))
        return _FUNCTIONS[function.__name__](*args, **options)

    def __bool__(self) -> NoReturn:
        raise TraceError(
            "a traced value stands for all paths at once, so Python's `if`, `and`, `or`, `max` and "
            "`min` cannot test it. Write np.where(condition, a, b), `&`, `|`, np.maximum or "
            "np.minimum, on the values themselves rather than on a list or np.array of them."
        )

    def __float__(self) -> NoReturn:
        raise TraceError(
            "a traced value stands for all paths at once, so it cannot become a Python float, as "
            "`math.exp`, `float` and arrays of floats need. Write np.exp, np.log, np.sqrt and so "
            "on, and build an array from a list of its entries."
        )

    __int__ = __index__ = __float__

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def astype(self, dtype: Any) -> Any:
        convert = {"f": nodes.node, "b": truth, "i": UFUNCS["trunc"], "u": UFUNCS["trunc"]}
        if (kind := np.dtype(dtype).kind) not in convert:
            _unsupported(f"astype({np.dtype(dtype)})")
        return apply(convert[kind], self)

    def clip(self, min: Any = None, max: Any = None) -> Any:
        return _clip(self, min, max)

    def sum(self, axis: int | None = None) -> Any:
        return self.reduce("add", axis)

    def prod(self, axis: int | None = None) -> Any:
        return self.reduce("multiply", axis)

    def max(self, axis: int | None = None) -> Any:
        return self.reduce("maximum", axis)

    def min(self, axis: int | None = None) -> Any:
        return self.reduce("minimum", axis)

    def any(self, axis: int | None = None) -> Any:
        return self.reduce("logical_or", axis)

    def all(self, axis: int | None = None) -> Any:
        return self.reduce("logical_and", axis)

    def mean(self, axis: int | None = None) -> Any:
        return self.sum(axis) / constant(self._length(axis))

    def var(self, axis: int | None = None, ddof: int = 0) -> Any:
        if axis not in (None, 0):
            _unsupported(f"var along axis {axis}")
        return ((self - self.mean(axis)) ** 2).sum(axis) / constant(self._length(axis) - ddof)

    def std(self, axis: int | None = None, ddof: int = 0) -> Any:
        return np.sqrt(self.var(axis, ddof))

    def _length(self, axis: int | None) -> int:
        return self.size if axis is None else self.shape[axis]


def _quick(operation: Callable[[Node, Node], Node], name: str) -> Any:
    """An operator that spares two numbers the way through NumPy, where most of the time goes."""
    general = getattr(Symbolic, name)

    def method(self: Traced, other: Any) -> Any:
        if self.shape or not (type(other) is float or (type(other) is Traced and not other.shape)):
            return general(self, other)
        return Traced(operation(self.data, as_node(other)))

    return method


class Traced(Symbolic):
    """A number, or a small array of fixed shape, whose value is known only when paths are run."""

    def __init__(self, data: Any) -> None:
        self.data = data
        self.shape = data.shape if isinstance(data, np.ndarray) else ()

    __add__ = _quick(nodes.add, "__add__")
    __sub__ = _quick(nodes.sub, "__sub__")
    __mul__ = _quick(nodes.mul, "__mul__")
    __rmul__ = _quick(lambda a, b: b * a, "__rmul__")
    __truediv__ = _quick(UFUNCS["divide"], "__truediv__")

    def __repr__(self) -> str:
        return f"<traced value of shape {self.shape}>"

    def reduce(self, ufunc: str, axis: int | None) -> Traced:
        if not self.shape:
            return self
        data = self.data.ravel() if axis is None else self.data
        if ufunc == "add" and data.shape[axis or 0] >= nodes.LONG:
            return Traced(_along(_long_sum, np.moveaxis(data, axis or 0, -1)))
        combine = np.frompyfunc(UFUNCS[ufunc], 2, 1)
        with _building():
            return Traced(combine.reduce(data, axis or 0))

    def __getitem__(self, index: Any) -> Traced:
        if not self.shape:
            raise TraceError("this traced value is one number, so it cannot be indexed.")
        try:
            return Traced(self.data[index])
        except IndexError as error:
            raise TraceError(f"{error}.") from None

    def __setitem__(self, index: Any, value: Any) -> None:
        if not self.shape:
            raise TraceError("this traced value is one number, so it cannot be indexed.")
        self.data = self.data.copy()  # The array may be the model's own state.
        self.data[index] = as_nodes(value)

    def __getattr__(self, name: str) -> Any:
        """NumPy applies `np.exp` to an array of traced values by calling `.exp()` on each."""
        if name not in UFUNCS:
            raise AttributeError(f"a traced value has no attribute {name!r}.")
        return functools.partial(apply, UFUNCS[name], self)

    def __len__(self) -> int:
        if not self.shape:
            raise TraceError("this traced value is one number, so it has no length.")
        return self.shape[0]

    def __iter__(self) -> Iterator[Traced]:
        return (self[i] for i in range(len(self)))

    @property
    def T(self) -> Traced:
        return Traced(self.data.T) if self.shape else self

    @property
    def table(self) -> str | None:
        """The name of the table that this array is the whole of, if there is one."""
        entries = list(np.ravel(self.data))
        name = entries[0].value
        whole = entries[0].op == Op.LOOKUP and np.size(current().values.get(name, ())) == len(
            entries
        )
        ordered = whole and all(n is nodes.lookup(name, k) for k, n in enumerate(entries))
        return name if ordered else None


def table_array(name: str, shape: tuple[int, ...]) -> Traced:
    entries = [nodes.lookup(name, k) for k in range(math.prod(shape))]
    return Traced(np.array(entries, dtype=object).reshape(shape))


def as_table(values: Any) -> str:
    """The table that holds an array of numbers, or an array parameter."""
    if not isinstance(values, Traced):
        return current().table(values)
    if (name := values.table) is None:
        raise TraceError("only plain numbers, or an array parameter as it is, can be used here.")
    return name


IDENTITIES = {
    "add": 0.0,
    "multiply": 1.0,
    "maximum": -math.inf,
    "minimum": math.inf,
    "logical_or": 0.0,
    "logical_and": 1.0,
}


def _unsupported(name: str) -> NoReturn:
    _untraceable(f"np.{name}")


def _untraceable(name: str) -> NoReturn:
    raise TraceError(
        f"{name} cannot be traced. Use arithmetic, comparisons, indexing, or these: "
        f"{', '.join(sorted({*_FUNCTIONS, *UFUNCS}))}."
    )


def _along(function: Callable[[list[Node]], Any], array: Any) -> Any:
    """A function of each vector along the last axis of an array of nodes."""
    if array.ndim == 1:
        return function(array.tolist())
    return np.array([_along(function, part) for part in array], dtype=object)


def _long_sum(terms: list[Node]) -> Node:
    pairs = [term.args if term.op == Op.MUL else (term, nodes.ONE) for term in terms]
    return nodes.dot(*zip(*pairs, strict=True))


def _matrix_product(a: Any, b: Any) -> Any:
    """`np.dot` of nodes."""
    if not np.ndim(a) or not np.ndim(b) or a.shape[-1] < nodes.LONG:
        return np.dot(a, b)
    columns = b if b.ndim == 1 else b.swapaxes(-1, -2)
    if a.shape[-1] != columns.shape[-1]:
        raise ValueError(f"shapes {a.shape} and {b.shape} not aligned for a matrix product")
    return _along(lambda row: _along(functools.partial(nodes.dot, row), columns), a)


def _dot(a: Any, b: Any) -> Any:
    if not any(isinstance(x, Symbolic) and not isinstance(x, Traced) for x in (a, b)):
        return Traced(_matrix_product(as_nodes(a), as_nodes(b)))
    if np.ndim(b) != 1:
        _unsupported("dot of dates by a matrix")
    return (a * b).sum(-1)


def _clip(x: Any, a_min: Any = None, a_max: Any = None) -> Any:
    x = x if a_min is None else np.maximum(x, a_min)
    return x if a_max is None else np.minimum(x, a_max)


def _diff(a: Any, n: int = 1, axis: int = -1, **more: Any) -> Any:
    if more:
        _unsupported(f"diff with {next(iter(more))}=")
    before = (slice(None),) * range(a.ndim)[axis]
    for _ in range(n):
        a = a[(*before, slice(1, None))] - a[(*before, slice(None, -1))]
    return a


def _interp(x: Any, xp: Any, fp: Any) -> Any:
    if np.shape(xp) != np.shape(fp) or np.ndim(xp) != 1 or not len(xp):
        raise TraceError("np.interp needs as many knots as values.")
    knots, values = as_table(xp), as_table(fp)
    if not np.all(np.diff(current().values[knots]) > 0):
        raise TraceError("the knots of np.interp must increase.")
    return apply(lambda point: fn.interpolate(point, knots, values), x)


def _diag(values: Any) -> Traced:
    entries = as_nodes(values)
    if entries.ndim == 2:
        return Traced(np.diag(entries))
    return Traced(np.where(np.eye(len(entries), dtype=bool), entries, np.array(nodes.ZERO)))


def _solve(a: Any, b: Any) -> Any:
    if (inverse := elimination.plain_inverse(a)) is None:
        return Traced(elimination.solve(as_nodes(a), as_nodes(b)))
    elimination.require_sides(len(inverse), b.shape)
    return _dot(inverse, b)


def _method(name: str) -> Callable[..., Any]:
    return lambda array, *args, **options: getattr(array, name)(*args, **options)


_FUNCTIONS: dict[str, Any] = {
    "sum": _method("sum"),
    "prod": _method("prod"),
    "mean": _method("mean"),
    "var": _method("var"),
    "std": _method("std"),
    "max": _method("max"),
    "min": _method("min"),
    "amax": _method("max"),
    "amin": _method("min"),
    "any": _method("any"),
    "all": _method("all"),
    "shape": lambda a: a.shape,
    "ndim": lambda a: a.ndim,
    "size": lambda a: a.size,
    "where": lambda *args: apply(lambda c, a, b: nodes.where(truth(c), a, b), *args),
    "clip": _clip,
    "dot": _dot,
    "diag": _diag,
    "diff": _diff,
    "interp": _interp,
    "norm": lambda a: np.sqrt((a**2).sum()),
    "solve": _solve,
    "inv": lambda a: Traced(elimination.inverse(as_nodes(a))),
    "det": lambda a: Traced(elimination.determinant(as_nodes(a))),
    "outer": lambda a, b: Traced(np.outer(as_nodes(a), as_nodes(b))),
    "stack": lambda arrays, axis=0: Traced(np.stack([as_nodes(a) for a in arrays], axis)),
    "concatenate": lambda arrays: Traced(np.concatenate([as_nodes(a) for a in arrays])),
    "zeros_like": lambda a: apply(lambda _: nodes.ZERO, a),
    "ones_like": lambda a: apply(lambda _: nodes.ONE, a),
}
