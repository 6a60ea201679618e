"""The search’s own solver: on a mesh that can be kept, and with an exact adjoint."""
