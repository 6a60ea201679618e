"""Hosting: settings, the cache, limits, headers and static files."""
