"""`fracepi sample FILE.json`."""

import argparse
import json
import sys
import warnings
from typing import Any

from fracepi.commands.files import add_scenario_argument, scenario_from

_FORMS = "sigma=0.05:0.15, mu=0.01:0.1:log, initial.I=20%, or 20% for all"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario_argument(parser)
    parser.add_argument(
        "--vary",
        action="extend",
        nargs="+",
        default=[],
        metavar="RANGE",
        help=f"beside the file's ranges: {_FORMS}".replace("%", "%%"),
    )
    parser.add_argument("--runs", type=int, default=1024, help="how many (default: 1024)")
    parser.add_argument("--seed", type=int, default=0, help="of the draws (default: 0, as on the page)")
    parser.add_argument(
        "--times", nargs="+", type=float, metavar="T", help="the times to print (default: a plotting grid)"
    )
    parser.add_argument("--csv", choices=("bands", "runs", "correlations"), help="print this table in place of JSON")


def run(args: argparse.Namespace) -> int:
    from fracepi.spreads import sample
    from models.errors import InputError, shorten
    from models.ranges import checked_ranges, every_range
    from models.spreadsheet import to_csv

    scenario = scenario_from(args.file)
    ranges = dict(scenario.vary or {})
    for text in sorted(args.vary, key=lambda text: "=" in text):  # a named range wins over one for all
        name, named, value = text.partition("=")
        if not (text.rstrip().endswith("%") or value.count(":") in (1, 2)):
            raise InputError(f"vary.{shorten(name.strip(), 80)}" if named else "vary", f"must be written as {_FORMS}")
        given = checked_ranges(scenario.spec, {name.strip(): _range(value)}) if named else None
        ranges |= given or every_range(scenario.spec, text)
    if not ranges:
        raise InputError("--vary", "is required, as the file has no ranges")
    with warnings.catch_warnings(record=True) as failures:
        warnings.simplefilter("always", RuntimeWarning)
        spread = sample(scenario, ranges, args.runs, args.times, seed=args.seed)
        if args.csv:
            sys.stdout.write(to_csv(spread.rows(args.csv)))
        else:
            print(json.dumps(spread.to_dict(), indent=2, ensure_ascii=False))
    for warning in failures:
        print(f"fracepi: {warning.message}", file=sys.stderr)
    return 1 if any("runs failed" in str(warning.message) for warning in failures) else 0


def _range(text: str) -> Any:
    return text if ":" not in text else text.split(":")
