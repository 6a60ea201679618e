"""`gunicorn app:server` reads this, and then runs as `fracepi` does."""

from dashboard.server.serving import GUNICORN

globals().update(GUNICORN, loglevel="info")
