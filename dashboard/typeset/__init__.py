"""A model's equations, flow diagram and R₀, as a reader sees them."""
