"""Estimators: for each Greek, a number for each path whose mean is that Greek."""
