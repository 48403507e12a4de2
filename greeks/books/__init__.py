"""Books of trades: `files` gives rows, `cells` values, `book` trades and `pricing` their risk."""
