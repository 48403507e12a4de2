"""The way through the stages, for one trade and for many."""
