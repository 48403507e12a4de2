"""Turns QuantLib's processes and options into models and products."""
