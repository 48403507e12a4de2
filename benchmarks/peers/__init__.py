"""The same calculations, written without the engine."""
