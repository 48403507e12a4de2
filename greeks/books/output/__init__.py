"""From rows of risk to a table, CSV, JSON or xlsx."""
