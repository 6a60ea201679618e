"""`fracepi analyze FILE.json`."""

import argparse
import json

from fracepi.commands.files import add_scenario_argument, scenario_from

add_arguments = add_scenario_argument


def run(args: argparse.Namespace) -> int:
    from solvers.analysis import analyze

    print(json.dumps(analyze(scenario_from(args.file)).to_dict(), indent=2, ensure_ascii=False))
    return 0
