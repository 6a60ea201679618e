"""`fracepi reproduce [MODEL ...]`."""

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("models", nargs="*", metavar="MODEL", help="ids from the catalogue (default: all with a paper)")


def run(args: argparse.Namespace) -> int:
    from models.registry import catalog
    from solvers.papers import reproduction_text

    print(reproduction_text(args.models or [name for name, entry in catalog().items() if entry.model.paper]))
    return 0
