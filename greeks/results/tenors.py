"""Times as a desk writes them."""

#: In months: what the rounding of a file's years may leave of a whole number.
_WHOLE = 0.002
#: Up to this many years, days are still easy to read.
_LONGEST_IN_DAYS = 2


def tenor(years: float) -> str:
    """As 13D, 6M or 2.75Y."""
    months = round(12 * years)
    if months and abs(12 * years - months) < _WHOLE:
        return f"{months}M" if months % 12 else f"{months // 12}Y"
    if years > _LONGEST_IN_DAYS:
        return f"{years:.2f}Y"
    days = 365 * years
    return f"{round(days, 1 if days >= 1 else 2):g}D"
