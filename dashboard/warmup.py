"""Load or compile all machine code before the first visitor arrives. `python -m dashboard.warmup` does just that."""

import subprocess
import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module

from numba.core import event

from dashboard.processes import python_command
from dashboard.track_coding import encode_stops
from models.registry import catalog, default_model_id
from models.scenario import Scenario
from solvers.analysis.derivation import derive
from solvers.integrate import METHODS, solve
from solvers.integrate.caputo.neighbours import solve_neighbours
from solvers.plan import build_problem
from solvers.plan.transcription import Transcription


def _example() -> Scenario:
    return Scenario.from_dict({"model": default_model_id(), "alpha": 1, "t_end": 1})


def _analysis() -> None:
    for model_id in catalog():
        example = Scenario.from_dict({"model": model_id})
        derive(example.replace(alpha={next(iter(example.initial)): 0.5}))
    _search()


def _search() -> None:
    """What only a user's model needs: its births are logistic, and it conserves nothing."""
    text = """
    flows = [{ to = "S", rate = "S*(1-N)" }, { from = "I", rate = "I" }, { to = "I", rate = "2*S*I", infection = true }]
    compartments = { S.initial = 0.5, I = { initial = 0.1, infected = true } }"""
    derive(Scenario.from_dict({"definition": text}))


def _methods() -> None:
    for name in METHODS:
        solve(_example().replace(method=name))
    solve(_example().replace(alpha=0.9, operator="caputo-fabrizio"))
    solve_neighbours([_example()])  # an ensemble uses the same compiled loop
    encode_stops({})


def _plans() -> None:
    text = 'flows = [{ to = "y", rate = "u" }]\ncompartments.y.initial = 1\nparameters.u.default = 0'
    transcription = Transcription(build_problem(Scenario.from_dict({"definition": text}), {"u": (0, 1)}, "y"), 1)
    if trajectory := transcription.solve(transcription.problem.bounds[0]):
        transcription.gradient(trajectory, trajectory.integrals)


# Each group compiles in a process of its own, because Numba compiles on one core. They share no large routine.
_GROUPS: dict[str, Callable[[], None]] = {"analysis": _analysis, "methods": _methods, "plans": _plans}


class _NotCompiled(Exception):
    pass


class _RefuseToCompile(event.Listener):
    def on_start(self, _: event.Event) -> None:
        raise _NotCompiled

    def on_end(self, _: event.Event) -> None:
        pass


def warm_up() -> None:
    import_module("scipy.optimize")  # or the first fit would wait for it
    missing = [name for name in _GROUPS if not _loads_from_disk(name)]
    if not missing:
        return
    print("Compiling the solvers. This happens once and takes under a minute…", file=sys.stderr, flush=True)
    started = time.monotonic()
    with ThreadPoolExecutor(len(missing)) as pool:
        list(pool.map(_compile_apart, missing))
    for name in missing:  # loads what the others wrote, or compiles here if they could not write
        _GROUPS[name]()
    print(f"Compiled in {time.monotonic() - started:.0f} s.", file=sys.stderr, flush=True)


def _loads_from_disk(name: str) -> bool:
    try:
        with event.install_listener("numba:compile", _RefuseToCompile()):
            _GROUPS[name]()
    except _NotCompiled:
        return False
    return True


def _compile_apart(name: str) -> None:
    subprocess.run(python_command(compile_group, name), stdin=subprocess.DEVNULL, check=False)


def compile_group(name: str) -> None:
    _GROUPS[name]()


if __name__ == "__main__":
    import_module("dashboard.warmup").warm_up()  # under its real name, by which the new processes find it
