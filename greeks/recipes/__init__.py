"""The second stage: pilots, and the choice of methods that they lead to."""
