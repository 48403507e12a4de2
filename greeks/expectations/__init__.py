"""Gradients of an expectation over one distribution."""
