"""Paths: time grids, schemes, and the program that steps a model along a grid."""
