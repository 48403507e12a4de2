"""Prices and Greeks worked out without the engine."""
