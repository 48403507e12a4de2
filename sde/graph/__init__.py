"""Expression graphs: tracing plain Python into them, and differentiating them."""
