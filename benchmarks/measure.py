"""The yardstick, timing against it, and the report."""

import statistics
import time
from collections.abc import Callable

import numpy as np
from scipy.integrate import solve_ivp

from solvers.arrays import Floats

B, ETA, THETA, BETA, MU, PHI, VARTHETA, SIGMA = 1 / 27375, 0.9, 1 / 1825, 0.4, 1 / 21, 0.05, 1 / 31, 0.1
START = (0.8, 0.2, 0.0, 0.0)
HORIZON = 1000.0


def pertussis(_: float, y: Floats) -> list[float]:
    S, I, R, V = y
    return [
        (1 - ETA) * B - B * S - BETA * I * S - PHI * S + THETA * V + VARTHETA * R,
        BETA * I * S + SIGMA * BETA * I * V - (B + MU) * I,
        MU * I - (VARTHETA + B) * R,
        ETA * B + PHI * S - (B + THETA) * V - SIGMA * BETA * I * V,
    ]


def yardstick() -> None:
    """One LSODA solve of the model without memory."""
    solve_ivp(pertussis, (0, HORIZON), START, "LSODA", np.linspace(0, HORIZON, 400), rtol=1e-6, atol=1e-9)


def seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def against(
    work: Callable[[], object], other: Callable[[], object] = yardstick, rounds: int = 25
) -> tuple[float, float]:
    """Median seconds of each. They take turns in short bursts, so that both meet the same machine."""
    work()
    other()
    pairs = [(seconds(work), seconds(work), seconds(other)) for _ in range(rounds)]
    return statistics.median(t for pair in pairs for t in pair[:2]), statistics.median(pair[2] for pair in pairs)


class Report:
    def __init__(self) -> None:
        self.missed = False

    def add(
        self, name: str, value: float, *, most: float | None = None, least: float | None = None, note: str = ""
    ) -> None:
        met = (most is None or value <= most) and (least is None or value >= least)
        self.missed |= not met
        target = f"≤ {most:.4g}" if most is not None else f"≥ {least:.4g}" if least is not None else ""
        print(
            f"{name:<52}{value:>9.4g}  {target:<9}{('ok' if met else 'MISSED') if target else '':<8}{note}", flush=True
        )

    def in_yardsticks(self, name: str, work: Callable[[], object], most: float | None, rounds: int = 25) -> None:
        own, unit = against(work, rounds=rounds)
        self.add(f"{name} / yardstick", own / unit, most=most, note=f"{1e3 * own:.3g} ms / {1e3 * unit:.3g} ms")
