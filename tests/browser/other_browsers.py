"""Debian's Firefox and WebKit, which Playwright cannot drive. Both take WebDriver's commands."""

import http.client
import json
import shutil
import socket
import subprocess
from contextlib import contextmanager, suppress
from pathlib import Path

from tests.servers import free_port, running

_QUIET = {
    "app.update.enabled": False,
    "app.normandy.enabled": False,
    "browser.region.network.url": "",
    "datareporting.policy.dataSubmissionEnabled": False,
    "network.captive-portal-service.enabled": False,
    "network.connectivity-service.enabled": False,
    "network.dns.disabled": True,
    "toolkit.telemetry.enabled": False,
}
_ROUTES = {"Navigate": "url", "ExecuteScript": "execute/sync", "PerformActions": "actions"}
_TIMEOUTS = {"script": 60_000}


def installed(name):
    return all(map(shutil.which, {"firefox": ["firefox-esr"], "webkit": ["WebKitWebDriver", "Xvfb"]}[name]))


@contextmanager
def firefox(folder):
    """Yields a function that sends one command."""
    port = free_port()
    settings = _QUIET | {"marionette.port": port}
    (folder / "user.js").write_text(
        "".join(f'user_pref("{key}", {json.dumps(value)});' for key, value in settings.items())
    )
    command = ["firefox-esr", "--headless", "--marionette", "--no-remote", "--profile", folder]
    with running(command, port, HOME=str(folder)), socket.create_connection(("127.0.0.1", port), 90) as connection:
        replies = connection.makefile("rb")

        def read():
            return json.loads(replies.read(int(b"".join(iter(lambda: replies.read(1) or b":", b":")))))

        def send(name, **arguments):
            message = json.dumps([0, 0, f"WebDriver:{name}", arguments]).encode()
            connection.sendall(b"%d:%s" % (len(message), message))
            *_, error, result = read()
            assert not error, error
            return result.get("value")

        read()
        send("NewSession", timeouts=_TIMEOUTS)
        send("SetWindowRect", width=1366, height=860)
        yield send


@contextmanager
def webkit(folder):
    """Yields a function that sends one command."""
    port = free_port()
    binary = next(Path("/usr/lib").glob("*/webkit2gtk-*/MiniBrowser"))

    def request(method, path, body=None):
        connection = http.client.HTTPConnection("127.0.0.1", port, timeout=90)
        connection.request(method, path, None if body is None else json.dumps(body))
        reply = connection.getresponse()
        value = json.load(reply)["value"]
        connection.close()
        assert reply.status == 200, value
        return value

    with _display() as display, running(["WebKitWebDriver", f"--port={port}"], port, DISPLAY=display, HOME=str(folder)):
        options = {"binary": str(binary), "args": ["--automation", "--geometry=1366x860"]}
        wanted = {"alwaysMatch": {"webkitgtk:browserOptions": options, "timeouts": _TIMEOUTS}}
        session = "/session/" + request("POST", "/session", {"capabilities": wanted})["sessionId"]
        try:
            yield lambda name, **arguments: request("POST", f"{session}/{_ROUTES[name]}", arguments)
        finally:
            with suppress(OSError):
                request("DELETE", session)


@contextmanager
def _display():
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1400x900x24", "-nolisten", "tcp"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield f":{server.stdout.readline().strip()}"
        finally:
            server.terminate()
