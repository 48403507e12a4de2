"""The sizes and places that every kernel agrees on. They fix the bits of every result."""

#: Paths in a block. A row of work memory holds one float for each.
LANES = 128
#: Floats in a vector.
WIDTH = 8
#: Independent groups of paths, as lane numbers modulo this. Each has its own Sobol scramble.
GROUPS = 64

#: Places in the first row of work memory: the current block, its chunk's first block, and the
#: number of paths after which lanes are padding.
BLOCK, FIRST_BLOCK, PATHS = 0, 1, 2

#: Places in a row of running sums, after the sum of each group: a vector of sums for each of the
#: second, third and fourth powers, and the value that was subtracted from every sample.
POWERS, SHIFT = GROUPS, GROUPS + 3 * WIDTH
