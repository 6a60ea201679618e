"""`fracepi optimize FILE.json`: find the best schedule, and print it as JSON."""

import argparse
import json
import sys

from fracepi.commands.files import add_scenario_argument, scenario_from


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario_argument(parser)
    parser.add_argument(
        "--controls",
        "--control",
        metavar="NAME[=LOW:HIGH]",
        nargs="+",
        action="extend",
        help="the parameters to schedule, as in phi=0:0.5 (default: the model’s vaccination rate)",
    )
    parser.add_argument("--cost", metavar="FORMULA", help="the cost in a unit of time, as in 'I + 5*phi^2'")
    parser.add_argument("--periods", metavar="N", default="20", help="how many equal periods, 1 to 100 (default: 20)")
    parser.add_argument("--budget", metavar="FORMULA=LIMIT", help="a limit on an integral, as in 'phi*S=0.8'")
    parser.add_argument(
        "--scenario-only", action="store_true", help="print just the plan’s scenario, without its results"
    )


def run(args: argparse.Namespace) -> int:
    """The exit code is 1 if the search did not converge, or the budget cannot be met."""
    from models.errors import InputError
    from models.scenario_file import write_scenario
    from solvers.plan import build_problem, optimize

    scenario = scenario_from(args.file)
    try:
        controls = args.controls and _controls(args.controls)
        plan = optimize(build_problem(scenario, controls, args.cost, args.periods, _budget(args.budget)))
    except InputError as error:
        flag, _, part = error.field.partition(".")
        if flag not in ("controls", "cost", "periods", "budget"):
            raise
        raise InputError(f"--{flag} {part}".strip(), error.reason) from None
    if args.scenario_only:
        sys.stdout.write(write_scenario(plan.scenario))
    else:
        print(json.dumps(plan.to_dict(), indent=2, ensure_ascii=False, allow_nan=False))
    if not plan.converged:
        print(f"fracepi: {plan.message}", file=sys.stderr)
    return 0 if plan.converged else 1


def _controls(items: list[str]) -> dict[str, list[str | None]]:
    from models.errors import InputError, shorten

    controls: dict[str, list[str | None]] = {}
    for item in items:
        name, equals, bounds = (part.strip() for part in item.partition("="))
        if equals and bounds.count(":") != 1:
            raise InputError("controls", f"write bounds as {shorten(name)}=LOW:HIGH, not “{shorten(bounds)}”")
        if name in controls:
            raise InputError("controls", f"names {shorten(name)} twice")
        controls[name] = [end or None for end in (bounds or ":").split(":")]
    return controls


def _budget(text: str | None) -> tuple[str, str] | None:
    from models.errors import InputError, shorten

    if text is None:
        return None
    formula, equals, limit = text.rpartition("=")
    if not equals:
        raise InputError("budget", f"“{shorten(text)}” must have the form phi*S=0.8")
    return formula.removesuffix("<"), limit
