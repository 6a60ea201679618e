"""Checks on a callback's request before Dash sees it, and refusals without a traceback."""

import re
from typing import Annotated, Literal

from flask import Flask, Response, jsonify, request
from pydantic import ConfigDict, Field, StrictInt, StringConstraints
from werkzeug.exceptions import BadRequest, HTTPException, RequestEntityTooLarge

from models.errors import InputError
from models.record import Record

MAX_BODY = 2_000_000
MAX_FIT_BODY = 28_000_000  # a data file of 20 MB in base64
MAX_KEYS = 2000
LANES = ("live", "page", "heavy", "ahead")

_FOR_A_FIT = re.compile(rb'"name": ?"fit')
_Name = Annotated[str, StringConstraints(strict=True, max_length=100)]


class Message(Record):
    """What the page sends: the panel or action wanted, and the keys of the state that it reads."""

    id: StrictInt = Field(0, ge=0, lt=2**53)
    name: _Name
    state: dict[_Name, Annotated[str, StringConstraints(strict=True)]] = Field(max_length=MAX_KEYS)


class _Envelope(Record):
    """Dash's part of a request, to which a later Dash may add fields."""

    model_config = ConfigDict(extra="ignore")


class _Target(_Envelope):
    id: _Name
    property: Literal["data"]


class _Input(_Target):
    value: Message


class _Callback(_Envelope):
    output: _Name
    outputs: _Target
    inputs: tuple[_Input]
    changedPropIds: tuple[_Name, ...] = Field((), max_length=1)


def install(server: Flask) -> None:
    server.config["MAX_CONTENT_LENGTH"] = MAX_FIT_BODY
    server.before_request(_check_callback)
    server.register_error_handler(HTTPException, _refuse)


def _check_callback() -> None:
    if request.method != "POST" or request.routing_exception:
        return
    if request.content_encoding:
        raise BadRequest("The body must not be compressed.")
    limit = MAX_FIT_BODY
    try:
        limit = MAX_FIT_BODY if _FOR_A_FIT.search(request.get_data(), 0, 1000) else MAX_BODY
        if len(request.get_data()) >= limit:  # a chunked body is cut at the limit instead of refused
            raise RequestEntityTooLarge
        body = request.get_json()
        callback = _Callback.from_dict(body)
    except RequestEntityTooLarge:
        raise RequestEntityTooLarge(f"The body is larger than {limit // 1_000_000} MB.") from None
    except RecursionError:
        raise BadRequest("The body nests too deeply.") from None
    except BadRequest:
        raise BadRequest("The body is not valid JSON.") from None
    except InputError as error:
        raise BadRequest(str(error if error.field else f"The body {error}.")) from None
    route = (callback.output, callback.outputs.id, callback.inputs[0].id)
    if route not in [(f"{lane}-reply.data", f"{lane}-reply", f"{lane}-request") for lane in LANES]:
        raise BadRequest("output: there is no such callback.")
    # Dash reads this same object. Some fields that we do not check would start its other features, such as streams.
    for part, known in ((body, _Callback), (body["outputs"], _Target), (body["inputs"][0], _Input)):
        for field in part.keys() - known.model_fields.keys():
            del part[field]


def _refuse(error: HTTPException) -> Response:
    response = jsonify(error=error.description)
    response.status_code = error.code or 500
    response.headers.extend((name, value) for name, value in error.get_headers() if name != "Content-Type")
    return response
