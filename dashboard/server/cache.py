"""Solver results, kept in memory and, when a URL is set, in Redis too. A result never depends on either."""

import hashlib
import logging
import pickle
import time
from collections.abc import Callable, Hashable
from pathlib import Path
from typing import Any, TypeVar, cast

from flask import Flask
from flask_caching import Cache
from flask_caching.backends import SimpleCache

from dashboard.server.settings import Settings
from models.registry import catalog

LARGEST_ENTRY = 200_000  # bytes; with the default of 400 entries, at most 80 MB a worker
REDIS_PATIENCE = 0.05  # seconds
REDIS_REST = 10  # seconds without Redis after it has failed
REDIS_LIFETIME = 24 * 3600

_Result = TypeVar("_Result")
_log = logging.getLogger("fracepi")


class OldestOut(SimpleCache):
    """SimpleCache sorts all its entries at every write once it is full, which cost a tenth of an update."""

    def _prune(self) -> None:
        while len(self._cache) >= self._threshold:
            del self._cache[next(iter(self._cache))]


class ResultCache:
    def __init__(self, server: Flask, settings: Settings) -> None:
        self._prefix = _release_fingerprint()
        self._rest_until = 0.0
        memory = {
            "CACHE_TYPE": f"{__name__}.OldestOut",
            "CACHE_THRESHOLD": settings.cache_entries,
            "CACHE_DEFAULT_TIMEOUT": 3600,
        }
        self._memory = Cache(server, False, memory).cache if settings.cache_entries else None
        self._redis = Cache(server, False, _redis_config(settings.redis_url)).cache if settings.redis_url else None

    def get_or_compute(self, key: Hashable, compute: Callable[[], _Result]) -> _Result:
        """`key` is built from texts and numbers, whose repr is the same in every process."""
        name = hashlib.sha256(f"{self._prefix}{key!r}".encode("utf-8", "backslashreplace")).hexdigest()
        stored = self._memory.get(name) if self._memory else None
        if stored is not None:
            return cast(_Result, pickle.loads(stored))
        stored = self._ask_redis("get", name)
        if stored is not None:
            result = pickle.loads(stored)
        else:
            result = compute()
            stored = pickle.dumps(result, pickle.HIGHEST_PROTOCOL)
            if len(stored) > LARGEST_ENTRY:
                return result
            self._ask_redis("set", name, stored)
        if self._memory:
            self._memory.set(name, stored)
        return cast(_Result, result)

    def _ask_redis(self, command: str, *arguments: Any) -> Any:
        if self._redis is None or time.monotonic() < self._rest_until:
            return None
        from redis import RedisError

        if self._rest_until:  # one request finds out whether it is back; the others do not wait for that
            self._rest_until = time.monotonic() + REDIS_REST
        try:
            answer = getattr(self._redis, command)(*arguments)
        except (RedisError, OSError) as error:
            self._rest_until = time.monotonic() + REDIS_REST
            _log.warning("Redis did not answer (%s); computing without it for %d s", type(error).__name__, REDIS_REST)
            return None
        self._rest_until = 0.0
        return answer


def _redis_config(url: str) -> dict[str, Any]:
    from redis import Redis
    from redis.backoff import NoBackoff
    from redis.retry import Retry

    client = Redis.from_url(
        url, socket_timeout=REDIS_PATIENCE, socket_connect_timeout=REDIS_PATIENCE, retry=Retry(NoBackoff(), 0)
    )
    return {
        "CACHE_TYPE": "RedisCache",
        "CACHE_REDIS_HOST": client,
        "CACHE_KEY_PREFIX": "fracepi:",
        "CACHE_DEFAULT_TIMEOUT": REDIS_LIFETIME,
    }


def _release_fingerprint() -> str:
    """The product's version, from its code and catalogue, so that a shared cache never mixes two releases."""
    root = Path(__file__).parents[2]
    sources = [
        path for package in ("models", "solvers", "dashboard") for path in sorted((root / package).rglob("*.py"))
    ]
    texts = [path.read_bytes() for path in sources] + [entry.text.encode() for entry in catalog().values()]
    return hashlib.sha256(b"".join(texts)).hexdigest()
