"""Response headers, and life behind a reverse proxy."""

from collections.abc import Iterable, Sequence
from wsgiref.types import StartResponse, WSGIEnvironment

from flask import Flask, Response
from werkzeug.middleware.proxy_fix import ProxyFix

from dashboard.server.settings import Settings


def install(server: Flask, settings: Settings, script_hashes: Sequence[str]) -> None:
    policy = {
        "default-src": "'self'",
        "script-src": " ".join(["'self'", *script_hashes]),
        "style-src": "'self' 'unsafe-inline'",  # plotly.js and MathJax write style elements
        "img-src": "'self' data: blob:",
        "object-src": "'none'",
        "base-uri": "'none'",
        "form-action": "'none'",
        "frame-ancestors": settings.embed or "'none'",
    }
    if settings.embed == "*":  # which would still leave out the schemes of editors, as for a notebook in VS Code
        del policy["frame-ancestors"]
    headers = {
        "Content-Security-Policy": "; ".join(f"{name} {value}" for name, value in policy.items()),
        "X-Content-Type-Options": "nosniff",
        "Referrer-Policy": "no-referrer",
        "Cross-Origin-Opener-Policy": "same-origin",
        "Permissions-Policy": "camera=(), geolocation=(), microphone=()",
    }
    if not settings.embed:
        headers["X-Frame-Options"] = "DENY"

    @server.after_request
    def add_headers(response: Response) -> Response:
        response.headers.extend(headers)
        return response

    inner = ProxyFix(server.wsgi_app, x_for=settings.proxies, x_proto=settings.proxies)
    prefix = settings.prefix.rstrip("/")

    def without_prefix(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        # Some proxies strip the prefix and some pass it on; both work.
        path = environ.get("PATH_INFO", "")
        if prefix and (path == prefix or path.startswith(settings.prefix)):
            environ["PATH_INFO"] = path.removeprefix(prefix) or "/"
        return inner(environ, start_response)

    server.wsgi_app = without_prefix  # type: ignore[method-assign]
