"""python -m benchmarks.views [--tracks]: what a request costs the server, from bytes to bytes, with nothing cached."""

import gzip
import io
import sys
from collections.abc import Callable
from itertools import count
from typing import Any

import brotli
import numpy as np
import orjson
from werkzeug.test import EnvironBuilder

from benchmarks.crowd import STOPS, track_parts
from benchmarks.measure import Report, against
from dashboard.app import create_app
from dashboard.server import memory
from dashboard.server.settings import Settings
from dashboard.state.link import pack_definition, parameter_key
from dashboard.state.state import State
from dashboard.views.explore import track
from models.registry import catalog, default_model_id
from tests.callbacks import URL, body, track_reply


def main() -> bool:
    report, serial = Report(), count(1)
    track.BUDGET = 10  # so that a slow machine does not cut a part short
    replies: list[bytes] = []
    server = create_app(Settings(heavy_burst=1e6)).server
    memory.prepare_to_fork()  # as in a worker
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

    def cost_of_a_track(
        name: str, keys: dict[str, str], key: str, ends: tuple[float, float], most: float | None
    ) -> None:
        sent: list[bytes] = []
        start, parts = State(keys).scenario.initial["S"], track_parts(key, np.linspace(*ends, STOPS).tolist())

        def send() -> None:
            # Every result depends on the start, so that nothing in the cache is of use.
            fresh = keys | {"initial.S": repr(start * (1 - 1e-9 * next(serial)))}
            sent[:] = [post("track", fresh | {"_value": part}) for part in parts]

        own, unit = against(send, rounds=9)
        assert sum(len(track_reply(gzip.decompress(reply))["stops"]) for reply in sent) == STOPS
        note = f"{1e3 * own:.3g} ms, {sum(map(len, sent)) / STOPS / 1000:.2f} kB a stop"
        report.add(f"a track: {name}, {key} / yardstick", own / unit, most=most, note=note)

    default = default_model_id()
    for model_id, entry in catalog().items():
        key, most = entry.model.transmission or "", 60 if model_id == "waves-sirs" else 25
        cost_of_a_track(model_id, {"model": model_id}, key, entry.model.parameters[key].slider_range, most)
        cost_of_a_track(model_id, {"model": model_id}, "alpha", (0.1, 1), most)
    first_visit = orjson.loads(post("open", {"_link": ""}))["response"]["live-reply"]["data"]["patch"]["set"]
    own = {"definition": pack_definition(catalog()[default].text.split("[paper")[0] + "# mine")}
    post("explore", own)
    others = {
        "the first visit": first_visit,
        "from the editor": own,
        "Atangana–Baleanu": {"model": default, "operator.name": "atangana-baleanu"},
    }
    for name, keys in others.items():
        cost_of_a_track(name, keys, "beta", (0, 1), None)
    if "--tracks" in sys.argv:
        return report.missed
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
