"""Validation: `runs` tries each method, `verdicts` judges it, and `report` holds the evidence."""
