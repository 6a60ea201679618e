"""What the papers' methods share: series, meshes, and the checks on their results."""
