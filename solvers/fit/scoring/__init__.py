"""How well one set of values follows the data, and what finding that out costs."""
