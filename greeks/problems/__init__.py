"""The first stage: what is asked, checked and traced, and which methods are valid for it."""
