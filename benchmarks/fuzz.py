"""python -m benchmarks.fuzz [COUNT [FIRST SEED]]: random model files, links and tables through the callbacks."""

import os
import sys
import time
from collections import Counter
from typing import Any

from benchmarks.measure import Report
from dashboard.app import create_app
from dashboard.server.settings import Settings
from tests.callbacks import ask_through
from tests.fuzzing import FUZZERS, fuzz


def main(count: int = 1000, first: int = 0) -> bool:
    os.environ["PYTHONWARNINGS"] = "error::RuntimeWarning"
    settings, report = Settings(heavy_burst=1e9), Report()
    ask = ask_through(create_app(settings).server.test_client())
    outcomes: Counter[str] = Counter()
    longest = 0.0

    def timed(name: str, *keys: Any, **more: Any) -> Any:
        nonlocal longest
        started = time.monotonic()
        reply = ask(name, *keys, **more)
        longest = max(longest, time.monotonic() - started)
        outcomes[reply.get("problem", {}).get("kind", "answered")] += 1
        return reply

    for kind in FUZZERS:
        broken = 0
        for seed in range(first, first + count):
            try:
                fuzz(kind, seed, timed)
            except AssertionError as error:
                print(f"{kind}, seed {seed}: {error}", flush=True)
                broken += 1
        report.add(f"{count} {kind}: errors of ours", broken, most=0, note=str(dict(outcomes)))
        outcomes.clear()
    # A request that follows a stopped one also waits for the new helper.
    report.add("the longest request / the deadline", longest / settings.deadline, most=2)
    return report.missed


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
