"""Arithmetic on machine vectors, written as Python and emitted as LLVM instructions.

Numba leaves a loop scalar as soon as it calls `exp` or `log`. Kernels are therefore built from
explicit vectors inside a Numba intrinsic. LLVM splits them to fit whatever processor it finds.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager

from llvmlite import ir

from sde.kernels.layout import LANES, WIDTH

F64, I64, I32 = ir.DoubleType(), ir.IntType(64), ir.IntType(32)


def _operator(
    floating: str, whole: str, *, swap: bool = False
) -> Callable[[Vec, Vec | float], Vec]:
    def method(self: Vec, other: Vec | float) -> Vec:
        a, b = self.pair(other)[:: -1 if swap else 1]
        return a.new(getattr(self.builder, floating if a.floating else whole)(a.value, b.value))

    return method


def _comparison(symbol: str) -> Callable[[Vec, Vec | float], Vec]:
    def method(self: Vec, other: Vec | float) -> Vec:
        a, b = self.pair(other)
        compare = self.builder.fcmp_ordered if a.floating else self.builder.icmp_signed
        return a.new(compare(symbol, a.value, b.value))

    return method


class Vec:
    """A vector of floats, integers or truth values. One of width 1 is spread to fit a wider one."""

    def __init__(self, builder: ir.IRBuilder, value: ir.Value) -> None:
        self.builder = builder
        self.value = value
        self.width: int = value.type.count
        self.element: ir.Type = value.type.element
        self.floating: bool = self.element == F64

    __add__ = __radd__ = _operator("fadd", "add")
    __sub__ = _operator("fsub", "sub")
    __rsub__ = _operator("fsub", "sub", swap=True)
    __mul__ = __rmul__ = _operator("fmul", "mul")
    __truediv__ = _operator("fdiv", "")
    __rtruediv__ = _operator("fdiv", "", swap=True)
    __and__ = _operator("", "and_")
    __or__ = _operator("", "or_")
    __xor__ = _operator("", "xor")
    __lshift__ = _operator("", "shl")
    __rshift__ = _operator("", "lshr")
    __lt__ = _comparison("<")
    __le__ = _comparison("<=")
    __gt__ = _comparison(">")
    __ge__ = _comparison(">=")
    equals = _comparison("==")

    def __neg__(self) -> Vec:
        return self.new(self.builder.fneg(self.value))

    def __invert__(self) -> Vec:
        return self.new(self.builder.not_(self.value))

    def __abs__(self) -> Vec:
        return self.intrinsic("fabs")

    def new(self, value: ir.Value) -> Vec:
        return Vec(self.builder, value)

    def like(self, number: float, element: ir.Type | None = None) -> Vec:
        """A constant of this vector's width."""
        element = element or self.element
        number = float(number) if element == F64 else int(number)
        return self.new(ir.Constant(ir.VectorType(element, self.width), [number] * self.width))

    def spread(self, width: int) -> Vec:
        if width == self.width:
            return self
        first = ir.Constant(ir.VectorType(I32, width), None)
        return self.new(self.builder.shuffle_vector(self.value, self.value, first))

    def pair(self, other: Vec | float) -> tuple[Vec, Vec]:
        other = other if isinstance(other, Vec) else self.like(other)
        width = max(self.width, other.width)
        return self.spread(width), other.spread(width)

    def select(self, yes: Vec | float, no: Vec | float) -> Vec:
        """`yes` where this is true and `no` elsewhere. Two plain numbers give floats."""
        if isinstance(no, Vec):
            no, yes = no.pair(yes)
        else:
            yes, no = (yes if isinstance(yes, Vec) else self.like(yes, F64)).pair(no)
        width = max(self.width, yes.width)
        return self.new(self.builder.select(*(v.spread(width).value for v in (self, yes, no))))

    def intrinsic(self, name: str, *others: Vec | float) -> Vec:
        width = max(v.width for v in (self, *others) if isinstance(v, Vec))
        first = self.spread(width)
        values = [first.value, *(first.pair(other)[1].value for other in others)]
        name = f"llvm.{name}.v{width}{self.element.intrinsic_name}"
        signature = ir.FunctionType(first.value.type, [first.value.type] * len(values))
        module = self.builder.module
        function = module.globals.get(name) or ir.Function(module, signature, name)
        return self.new(self.builder.call(function, values))

    def fma(self, factor: Vec | float, term: Vec | float) -> Vec:
        """`self * factor + term`, in one rounding where the processor can."""
        return self.intrinsic("fmuladd", factor, term)

    def is_nan(self) -> Vec:
        return self.new(self.builder.fcmp_unordered("uno", self.value, self.value))

    def convert(self, how: str, element: ir.Type) -> Vec:
        return self.new(getattr(self.builder, how)(self.value, ir.VectorType(element, self.width)))

    def bits(self) -> Vec:
        return self.convert("bitcast", I64)

    def from_bits(self) -> Vec:
        return self.convert("bitcast", F64)

    def to_int(self) -> Vec:
        return self.convert("fptosi", I64)

    def to_float(self) -> Vec:
        return self.convert("sitofp", F64)

    def lane(self, k: int) -> Vec:
        mask = ir.Constant(ir.VectorType(I32, 1), [k])
        return self.new(self.builder.shuffle_vector(self.value, self.value, mask))

    def scalar(self) -> ir.Value:
        return self.builder.extract_element(self.value, I32(0))

    def any(self) -> Vec:
        packed = self.builder.bitcast(self.value, ir.VectorType(ir.IntType(self.width), 1))
        return ~self.new(packed).equals(0)


class Memory:
    """An array of floats at an address."""

    def __init__(self, builder: ir.IRBuilder, address: ir.Value, *, constant: bool) -> None:
        self.builder = builder
        self.address = address
        self.base = builder.inttoptr(address, F64.as_pointer())
        self.constant = constant

    def _pointer(self, offset: Vec | int, kind: ir.Type) -> ir.Value:
        index = offset.scalar() if isinstance(offset, Vec) else I64(offset)
        return self.builder.bitcast(self.builder.gep(self.base, [index]), kind.as_pointer())

    def load(self, offset: Vec | int, width: int = 1, element: ir.Type = F64) -> Vec:
        value = self.builder.load(self._pointer(offset, ir.VectorType(element, width)), align=4)
        if self.constant:
            value.set_metadata("invariant.load", self.builder.module.add_metadata([]))
        return Vec(self.builder, value)

    def integer(self, offset: Vec | int) -> Vec:
        """A whole number that is kept as a float."""
        return self.load(offset).to_int()

    def gather(self, offsets: Vec) -> Vec:
        result = offsets.like(0, F64).value
        for k in range(offsets.width):
            entry = self.load(offsets.lane(k)).scalar()
            result = self.builder.insert_element(result, entry, I32(k))
        return offsets.new(result)

    def store(self, offset: Vec | int, value: Vec) -> None:
        self.builder.store(value.value, self._pointer(offset, value.value.type), align=4)


class Cell:
    """A vector that can be reassigned inside loops."""

    def __init__(self, start: Vec) -> None:
        self.builder = start.builder
        with self.builder.goto_entry_block():
            self.slot = self.builder.alloca(start.value.type)
        self.set(start)

    def get(self) -> Vec:
        return Vec(self.builder, self.builder.load(self.slot))

    def set(self, value: Vec) -> None:
        self.builder.store(value.value, self.slot)


@contextmanager
def repeat_while(builder: ir.IRBuilder, condition: Callable[[], Vec]) -> Iterator[None]:
    head, body, done = (builder.append_basic_block() for _ in range(3))
    builder.branch(head)
    builder.position_at_end(head)
    builder.cbranch(condition().scalar(), body, done)
    builder.position_at_end(body)
    yield
    # Unrolled vector loops run no faster, and take several times as long to compile.
    flag = builder.module.add_metadata(["llvm.loop.unroll.disable"])
    loop = ir.MDValue(builder.module, [], name=str(len(builder.module.metadata)))
    loop.operands = (loop, flag)
    loop.__class__ = _SelfReferent
    builder.branch(head).set_metadata("llvm.loop", loop)
    builder.position_at_end(done)


class _SelfReferent(ir.MDValue):
    """Loop metadata lists itself first, which the base class would hash without end."""

    __hash__ = object.__hash__


@contextmanager
def loop(start: Vec, stop: Vec | int, step: Vec | int = 1) -> Iterator[Vec]:
    counter = Cell(start)
    with repeat_while(start.builder, lambda: counter.get() < stop):
        index = counter.get()
        yield index
        counter.set(index + step)


class Code:
    """The body of a kernel: its shared `data`, its thread's `work` memory, and its `args`."""

    def __init__(self, builder: ir.IRBuilder, addresses: Sequence[ir.Value]) -> None:
        self.builder = builder
        self.data = Memory(builder, addresses[0], constant=True)
        self.work = Memory(builder, addresses[1], constant=False)
        self.args = Memory(builder, addresses[2], constant=True)

    def constant(self, values: Sequence[float], element: ir.Type = I64) -> Vec:
        return Vec(self.builder, ir.Constant(ir.VectorType(element, len(values)), list(values)))

    def loop(self, stop: Vec | int, step: Vec | int = 1) -> AbstractContextManager[Vec]:
        return loop(self.constant([0]), stop, step)

    def lanes(self, count: int = LANES, width: int = WIDTH) -> AbstractContextManager[Vec]:
        """A loop over the paths of a block, one vector at a time."""
        return self.loop(count, width)

    def when(self, condition: Vec) -> AbstractContextManager[object]:
        return self.builder.if_then(condition.scalar())

    def cases(self, which: Vec, count: int) -> Iterator[int]:
        """Each number below `count`. What is emitted for one runs if `which` is that number."""
        builder = self.builder
        done = builder.append_basic_block()
        switch = builder.switch(which.scalar(), done)
        for k in range(count):
            switch.add_case(I64(k), case := builder.append_basic_block())
            builder.position_at_end(case)
            yield k
            builder.branch(done)
        builder.position_at_end(done)
