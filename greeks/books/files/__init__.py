"""From the bytes of a CSV, TSV or xlsx file to rows of text under known column names."""
