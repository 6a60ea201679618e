"""The search for the cheapest schedule, which can pause between any two of its legs."""
