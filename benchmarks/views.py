"""python -m benchmarks.views: what a request costs the server, from its bytes to the reply's, with nothing cached."""

import io
import sys
from collections.abc import Callable
from itertools import count
from typing import Any

import brotli
import orjson
from werkzeug.test import EnvironBuilder

from benchmarks.measure import Report, against
from dashboard.app import create_app
from dashboard.server.settings import Settings
from dashboard.state.link import pack_definition, parameter_key
from dashboard.views.explore import ahead
from dashboard.views.explore.ahead import TOGETHER
from models.registry import catalog, default_model_id
from tests.callbacks import URL, body


def main() -> bool:
    report, serial = Report(), count(1)
    ahead.BUDGETS = (10, 10)  # so that a slow machine does not cut a batch short
    replies: list[bytes] = []
    server = create_app(Settings(heavy_burst=1e6)).server
    headers = [("Content-Type", "application/json"), ("Accept-Encoding", "gzip, deflate, br")]
    blank = EnvironBuilder(URL, method="POST", headers=headers).get_environ()

    def post(name: str, state: dict[str, str]) -> bytes:
        data = orjson.dumps(body(name, state))
        return b"".join(server(blank | {"wsgi.input": io.BytesIO(data), "CONTENT_LENGTH": str(len(data))}, _ignore))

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
            replies.append(post(name, state))

        return send

    def cost_of_a_stop(model_id: str, key: str, first: float) -> None:
        sent = []

        def send() -> None:
            values = [repr(first * (1 - 1e-9 * next(serial) - 0.01 * stop)) for stop in range(TOGETHER)]
            reply = post("stops", {"model": model_id, "_value": "\n".join([key, *values])})
            sent.append(reply)

        own, unit = against(send, rounds=21)
        stops = orjson.loads(brotli.decompress(sent[-1]))["response"]["ahead-reply"]["data"]["stops"]
        assert all(stop and '"figure"' in stop for stop in stops)
        note = f"{1e3 * own / TOGETHER:.3g} ms, {len(sent[-1]) / TOGETHER / 1000:.1f} kB"
        report.add(f"a stop ahead: {model_id}, {key} / yardstick", own / TOGETHER / unit, most=0.4, note=note)

    default = default_model_id()
    for model_id, entry in catalog().items():
        key = entry.model.transmission or ""
        cost_of_a_stop(model_id, key, entry.model.parameters[key].default)
        cost_of_a_stop(model_id, "alpha", entry.model.alpha)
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
