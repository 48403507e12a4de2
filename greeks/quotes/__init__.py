"""Market quotes: read as people save them, and made ready for a fit."""
