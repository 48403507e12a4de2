"""The last stage: from moments to values, error bars and doubts."""
