"""What one schedule costs: quickly and with its slopes for the search, and accurately for the report."""
