"""Products: each is a term sheet whose payoff is plain NumPy code."""
