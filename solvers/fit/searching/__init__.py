"""The search for the best values and their intervals, which can pause anywhere."""
