"""The papers' methods, one a module."""
