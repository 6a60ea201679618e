"""Calling the server as the page does."""

import base64
import json

import numpy as np

URL = "/_dash-update-component"
UPLOAD_URL = "/_upload"


def body(name, state, lane=None):
    lane = lane or ("ahead" if name == "track" else "live")
    return {
        "output": f"{lane}-reply.data",
        "outputs": {"id": f"{lane}-reply", "property": "data"},
        "inputs": [{"id": f"{lane}-request", "property": "data", "value": {"id": 1, "name": name, "state": state}}],
        "changedPropIds": [f"{lane}-request.data"],
    }


def with_model(keys):
    return keys if "definition" in keys else {"model": "pertussis-sirv", **keys}


def upload(name, state, file):
    """The body and the headers of a request to the upload route."""
    message = json.dumps({"name": name, "state": state}).encode()
    return message + file, {"X-Message-Length": str(len(message)), "X-File-Length": str(len(file))}


def ask_through(client):
    def ask(name, keys=None, file=None, **more):
        state = with_model({**(keys or {}), **more})
        if file is None:
            response = client.post(URL, json=body(name, state))
        else:
            data, headers = upload(name, state, file)
            response = client.post(UPLOAD_URL, data=data, headers=headers)
        assert response.status_code == 200, response.text
        if file is not None:
            reply = response.json
        elif name == "track":
            reply = track_reply(response.data)
        else:
            (reply,) = (lane["data"] for lane in response.json["response"].values())
        # That includes reading a key that the handler does not declare; the log has the traceback.
        assert reply.get("problem", {}).get("kind") != "broken", name
        return reply

    return ask


def unpacked(array):
    return (
        np.frombuffer(base64.b64decode(array["bdata"]), array["dtype"]) if isinstance(array, dict) else np.array(array)
    )


def trace(reply, plot, uid):
    found = next(trace for trace in reply["parts"][plot]["figure"]["data"] if trace["uid"] == uid)
    return unpacked(found["x"]), unpacked(found["y"])


def applied(keys, patch):
    """The keys as the page would have them after a patch."""
    clear = patch["clear"] or {"names": [], "prefixes": [], "bareExcept": None}

    def is_cleared(key):
        is_bare = (
            clear["bareExcept"] is not None and "." not in key and key[0] != "_" and key not in clear["bareExcept"]
        )
        return is_bare or key in clear["names"] or key.startswith(tuple(clear["prefixes"]))

    kept = {key: text for key, text in keys.items() if not is_cleared(key)}
    return {key: text for key, text in (kept | patch["set"]).items() if text is not None}


def track_reply(data):
    """The JSON of a track's reply, with its rows of numbers restored as assets/drag/stops.js does."""
    head, _, binary = data.partition(b"\n")
    numbers, code, shift = [], 0, 0
    for byte in binary:
        code, shift = code + (byte % 128 << shift), shift + 7
        if byte < 128:
            numbers.append(code // 2 if code % 2 else -code // 2 or None)
            code = shift = 0
    rows, numbers = [], iter(numbers)
    for length in numbers:
        (exponent, is_log), level, slope, row = divmod(next(numbers), 2), 0, 0, []
        for index in range(length):
            if (difference := next(numbers)) is None:
                row.append(np.nan)
                continue
            level, slope = level + slope + difference, slope + difference if index else 0
            row.append(10 ** (level * 2.0**exponent) if is_log else level * 2.0**exponent)
        rows.append(row)
    return json.loads(head) | ({"rows": rows} if binary else {})


def stops_of(reply):
    """The whole parts of each stop of a track by its place in the request, or None where its value is refused."""

    def at(stop, columns):
        values = {name: [value for first, value in column if first <= stop][-1] for name, column in columns.items()}
        return {name: value for name, value in values.items() if value is not None}

    def figure(stop, columns):
        traces = [at(stop, columns["traces"][uid]) for uid in at(stop, {"order": columns["order"]})["order"]]
        data = [each | {axis: reply["rows"][each[axis]] for axis in "xy"} for each in traces]
        return {"data": data, "layout": at(stop, columns["layout"])}

    def parts(stop):
        return {
            name: {"figure": figure(stop, props["figure"])} if "figure" in props else at(stop, props)
            for name, props in reply["parts"].items()
        }

    stops = dict.fromkeys(reply["refused"]) | {place: parts(stop) for stop, place in enumerate(reply["stops"])}
    return dict(sorted(stops.items()))
