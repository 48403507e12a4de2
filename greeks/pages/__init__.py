"""What the self-contained HTML pages share."""
