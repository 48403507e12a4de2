"""The third stage: orders for paths become batches, and batches become moments."""
