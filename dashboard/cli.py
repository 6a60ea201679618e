"""The command line under its first name, which programs and installed `fracepi` scripts may use."""

from collections.abc import Sequence
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from dash import Dash

    from dashboard.server.settings import Settings


def main(arguments: Sequence[str] | None = None) -> int:
    return int(import_module("fracepi.cli").main(arguments))


def ready_app(settings: "Settings | None" = None) -> "Dash":
    from dashboard.app import create_app

    return create_app(settings)
