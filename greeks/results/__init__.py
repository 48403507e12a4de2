"""Results: from running sums to values, error bars and doubts."""
