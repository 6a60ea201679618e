"""Where results are kept: in memory and, when a URL is set, in Redis too."""

import hashlib
import logging
import threading
import time
from pathlib import Path
from typing import Any

from flask import Flask
from flask_caching import Cache
from flask_caching.backends import SimpleCache

from dashboard.server.cache import LARGEST_ENTRY, STOP
from dashboard.server.settings import Settings
from models.registry import catalog

REDIS_PATIENCE = 0.05  # seconds
REDIS_REST = 10  # seconds without Redis after it has failed
REDIS_LIFETIME = 24 * 3600

_log = logging.getLogger("fracepi")


class OldestOut(SimpleCache):
    """SimpleCache sorts all its entries at every write once it is full, which cost a tenth of an update."""

    def _prune(self) -> None:
        while len(self._cache) >= self._threshold:
            del self._cache[next(iter(self._cache))]


class Shelf:
    """Holds so many bytes, and drops the oldest."""

    def __init__(self, room: int) -> None:
        self._room = room
        self._items: dict[str, bytes] = {}
        self._lock = threading.Lock()
        self.get = self._items.get

    def set(self, name: str, stored: bytes) -> None:
        with self._lock:
            self._room += len(self._items.pop(name, b"")) - len(stored)
            self._items[name] = stored
            while self._room < 0:
                self._room += len(self._items.pop(next(iter(self._items))))


class WorkerStore:
    def __init__(self, server: Flask, settings: Settings) -> None:
        self._rest_until = 0.0
        memory = {
            "CACHE_TYPE": f"{__name__}.OldestOut",
            "CACHE_THRESHOLD": settings.cache_entries,
            "CACHE_DEFAULT_TIMEOUT": 3600,
        }
        self._memory = Cache(server, False, memory).cache if settings.cache_entries else None
        self._stops = Shelf(settings.cache_entries * LARGEST_ENTRY // 2)
        self._redis = Cache(server, False, _redis_config(settings.redis_url)).cache if settings.redis_url else None

    def get(self, name: str) -> bytes | None:
        memory = self._stops if name.startswith(STOP) else self._memory
        stored: bytes | None = memory.get(name) if memory else None
        if stored is None:
            stored = self._ask_redis("get", name)
            if stored is not None and memory:
                memory.set(name, stored)
        return stored

    def set(self, name: str, stored: bytes) -> None:
        self._ask_redis("set", name, stored)
        if memory := self._stops if name.startswith(STOP) else self._memory:
            memory.set(name, stored)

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
        "CACHE_KEY_PREFIX": f"fracepi:{_release_fingerprint()}:",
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
