"""python -m benchmarks.operators"""

import statistics
import sys
import time

from benchmarks.measure import Report
from models import Scenario
from models.operators import OPERATORS
from models.registry import catalog
from solvers import simulate


def time_ratio(scenario: Scenario, other: Scenario, rounds: int = 60) -> float:
    """In processor time. They take turns, so that both meet the same machine."""

    def seconds(each: Scenario) -> float:
        started = time.process_time()
        simulate(each)
        return time.process_time() - started

    return statistics.median(seconds(scenario) / seconds(other) for _ in range(rounds))


def main() -> bool:
    cases = {model_id: Scenario.from_dict({"model": model_id}) for model_id in catalog()}
    usual, lockdown = cases["pertussis-sirv"], {"start": 200, "end": 500, "parameters": {"beta": 0.2}}
    cases["an intervention"] = usual.replace(interventions=[lockdown])
    cases["unequal orders and τ"] = usual.replace(alpha={"S": 0.9, "I": 0.7}, tau=2)
    report = Report()
    for name, operator in list(OPERATORS.items())[1:]:
        for label, case in cases.items():
            report.add(f"{operator.label} / Caputo: {label}", time_ratio(case.replace(operator=name), case), most=2)
    # Here one has waves to follow and the other has none.
    damped = cases["waves-sirs"].replace(alpha=0.7)
    report.add(
        "Caputo–Fabrizio / Caputo: waves-sirs, α = 0.7",
        time_ratio(damped.replace(operator="caputo-fabrizio"), damped),
        most=2,
    )
    return report.missed


if __name__ == "__main__":
    sys.exit(main())
