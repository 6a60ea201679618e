"""What a model and a scenario are."""

from models.scenario import Scenario

__all__ = ["Scenario"]
