"""Two real servers and a real Redis, on loopback."""

import http.client
import json
import os
import shutil
import signal

import pytest
import redis

from tests.callbacks import URL, body, with_model
from tests.servers import fracepi, free_port, running

pytestmark = pytest.mark.skipif(
    not shutil.which("redis-server") and not os.environ.get("CI"), reason="needs redis-server"
)


def ask_at(port, name, keys):
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=20)
    connection.request("POST", URL, json.dumps(body(name, with_model(keys))), {"Content-Type": "application/json"})
    reply = json.load(connection.getresponse())
    connection.close()
    return reply["response"]["live-reply"]["data"]


def test_servers_take_turns_with_redis_running_frozen_and_stopped(ask):
    cache_port, ports = free_port(), [free_port(), free_port()]
    settings = {"FRACEPI_REDIS_URL": f"redis://127.0.0.1:{cache_port}/0", "FRACEPI_WORKERS": "1"}
    command = ["redis-server", "--port", cache_port, "--bind", "127.0.0.1", "--save", ""]

    def drag(values):
        for turn, sigma in enumerate(values):
            assert ask_at(ports[turn % 2], "explore", {"sigma": sigma}) == ask("explore", sigma=sigma)

    with running(command, cache_port) as cache, fracepi(ports[0], **settings), fracepi(ports[1], **settings):
        drag(["0.11", "0.11"])
        assert redis.Redis("127.0.0.1", cache_port).info("stats")["keyspace_hits"] == 3  # run, analysis, curves

        keys, turn = ask_at(ports[0], "fit-example", {})["patch"]["set"], 0
        keys = {key: text for key, text in keys.items() if text is not None}
        while "patch" in (reply := ask_at(ports[(turn := turn + 1) % 2], "fit-run", keys)):
            keys |= reply["patch"]["set"]
        assert turn > 2 and "1.66923" in str(reply)

        cache.send_signal(signal.SIGSTOP)
        try:
            drag(["0.12", "0.13", "0.11", "0.14"])
        finally:
            cache.kill()
        drag(["0.15", "0.16"])
        with fracepi(port := free_port(), **settings):
            assert ask_at(port, "explore", {}) == ask("explore")
