"""From a scenario and a planner’s choices to a question."""
