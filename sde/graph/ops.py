"""The operations that a node can be."""

from enum import StrEnum, auto


class Op(StrEnum):
    CONST = auto()
    #: The counter of the enclosing loop.
    INDEX = auto()

    # On a name: a number, a table's entry, length and interval, a variable, and a buffer's row to
    # read or overwrite, and to add to.
    PARAM = auto()
    LOOKUP = auto()
    SIZE = auto()
    SEARCH = auto()
    VAR = auto()
    LOAD = auto()
    INTO = auto()

    ADD = auto()
    SUB = auto()
    NEG = auto()
    MUL = auto()
    DIV = auto()
    # A product and a quotient that are 0 wherever their first argument is.
    TIMES = auto()
    RATIO = auto()

    EXP = auto()
    LOG = auto()
    SQRT = auto()
    POW = auto()
    SIN = auto()
    COS = auto()
    NDTR = auto()
    NDTRI = auto()

    GT = auto()
    GE = auto()
    EQ = auto()
    WHERE = auto()
    MAX = auto()
    MIN = auto()
    FLOOR = auto()
    POISSON = auto()
    #: NaN for an infinite or NaN value, and else 0.
    FAULT = auto()

    DOT = auto()
    # The inverse of the matrix of its arguments, one entry of that, and the entries of its tangent.
    INVERSE = auto()
    ENTRY = auto()
    MATRIX = auto()

    # Only in the patterns of a rolled section: an entry of one of its tables, and a value that an
    # earlier piece kept, for each lane or for all.
    FIXED = auto()
    ROW = auto()
    CELL = auto()


#: Operations that read a value for each path.
PER_PATH = frozenset({Op.VAR, Op.LOAD})
