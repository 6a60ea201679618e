"""Many runs over a scenario's ranges: their curves, their regimes, and what drives them."""
