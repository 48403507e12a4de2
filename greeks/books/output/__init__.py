"""From rows of risk to a table, CSV or JSON."""
