"""QuantLib's prices and Greeks, worked out from plain data and without the engine."""
