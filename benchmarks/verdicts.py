"""python -m benchmarks.verdicts [COUNT [FIRST SEED]]: the verdicts on generated models, judged by SciPy."""

import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

from benchmarks.measure import Report
from solvers import analyze
from tests.generated import generate
from tests.referee import faults


def judged(seed: int) -> tuple[str, str]:
    epidemic = generate(seed)
    analysis = analyze(epidemic.scenario())
    found = [] if analysis.regime == "undecided" else faults(epidemic, analysis)
    if found or analysis.regime == "undecided":
        print(f"seed {seed} ({', '.join(epidemic.traits)}): {found[0] if found else analysis.sentence}", flush=True)
    return "wrong" if found else "undecided" if analysis.regime == "undecided" else "right", str(analysis.regime)


def main(count: int = 2000, first: int = 0) -> bool:
    with ProcessPoolExecutor() as pool:
        outcomes, regimes = map(Counter, zip(*pool.map(judged, range(first, first + count)), strict=True))
    report = Report()
    report.add(f"right, of {count} (%)", 100 * outcomes["right"] / count, note=str(dict(regimes)))
    report.add("undecided (%)", 100 * outcomes["undecided"] / count, most=2)
    report.add("wrong (%)", 100 * outcomes["wrong"] / count, most=0)
    return report.missed


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
