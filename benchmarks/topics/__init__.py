"""One module for each topic. Its `run()` yields `Figure`s and its docstring is their heading."""
