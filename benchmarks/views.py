"""python -m benchmarks.views: what a request costs the server, from its bytes to the reply's, with nothing cached."""

import io
import sys
from collections.abc import Callable
from itertools import count
from typing import Any

import brotli
import orjson
from werkzeug.test import EnvironBuilder

from benchmarks.measure import Report
from dashboard.app import create_app
from dashboard.server.settings import Settings
from dashboard.state.link import pack_definition, parameter_key
from models.registry import catalog, default_model_id
from tests.callbacks import URL, body


def main() -> bool:
    report, serial = Report(), count(1)
    replies: list[bytes] = []
    server = create_app(Settings(heavy_burst=1e6)).server
    headers = [("Content-Type", "application/json"), ("Accept-Encoding", "gzip, deflate, br")]
    blank = EnvironBuilder(URL, method="POST", headers=headers).get_environ()

    def request(name: str, model_id: str, as_definition: bool = False) -> Callable[[], None]:
        model, text, _ = catalog()[model_id]
        keys = (
            {"definition": pack_definition(text.split("[paper")[0] + "# mine")}
            if as_definition
            else {"model": model_id}
        )
        # Moving the last parameter leaves nothing in the cache of use. Where it is a map's axis, moving τ does.
        moved, parameter = list(model.parameters.items())[-1]

        def send() -> None:
            nudge = 1 + 1e-9 * next(serial)
            state = keys | {parameter_key(moved).name: repr(parameter.default * nudge), "tau": repr(nudge)}
            data = orjson.dumps(body(name, state))
            environ = blank | {"wsgi.input": io.BytesIO(data), "CONTENT_LENGTH": str(len(data))}
            replies.append(b"".join(server(environ, _ignore)))

        return send

    default = default_model_id()
    report.in_yardsticks("an Explore update", request("explore", default), 2 / 3, rounds=400)
    report.in_yardsticks("  the same model from the editor", request("explore", default, True), None, rounds=100)
    for model_id in list(catalog())[1:]:
        report.in_yardsticks(f"  {model_id}", request("explore", model_id), None)
    for model_id in catalog():
        report.in_yardsticks(f"bifurcation diagram, {model_id}", request("bifurcation", model_id), 3, rounds=11)
    for model_id in catalog():
        report.in_yardsticks(f"80×80 map, {model_id}", request("regimes", model_id), 40, rounds=5)
    for reply in replies:  # afterwards, because unpacking is not the server's cost
        assert b'"figure"' in (reply if reply.startswith(b"{") else brotli.decompress(reply)), reply
    return report.missed


def _ignore(*_: Any) -> Any:
    return None


if __name__ == "__main__":
    sys.exit(main())
