"""Fits models to quotes, and turns risk to a fitted model into risk to those quotes."""
