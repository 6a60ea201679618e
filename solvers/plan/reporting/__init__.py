"""What a finished search shows."""
