"""How the engine says that it will not give a number, or that one should be doubted."""

from sde.checks import RefusalError


class MethodError(RefusalError):
    """A method would be biased or undefined. The message says why, and which methods work."""


class AccuracyWarning(UserWarning):
    """A value or its error bar should not be taken on trust."""
