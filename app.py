"""`python app.py`, or `gunicorn app:server`."""

from dashboard.cli import main, ready_app

if __name__ == "__main__":
    raise SystemExit(main())

app = ready_app()
server = app.server
