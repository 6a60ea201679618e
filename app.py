"""`python app.py`, or `gunicorn app:server`."""

from fracepi.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
else:
    from dashboard.app import create_app

    app = create_app()
    server = app.server
