"""Runs: pilots that choose the methods, then the paths that give the result."""
