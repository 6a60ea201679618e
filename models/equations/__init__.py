"""A model as its paper prints it: equations and values, in plain text or LaTeX."""
