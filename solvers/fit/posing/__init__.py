"""From a table, a scenario and a user's choices to a fit problem."""
