"""Finding what drivers, simulators, stages and commands register as entry points."""

from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from ftirlab.core.errors import InputError


@cache
def registered(group: str) -> dict[str, EntryPoint]:
    """The entry points of ``ftirlab.<group>``, by name."""
    return {point.name: point for point in entry_points(group=f"ftirlab.{group}")}


def load_plugin(group: str, name: str) -> Any:
    points = registered(group)
    if name not in points:
        known = ", ".join(sorted(points)) or "none"
        raise InputError(f"'{name}' is not among the installed {group}: {known}.")
    try:
        return points[name].load()
    except ImportError as error:
        raise InputError(f"'{name}' is installed but cannot be loaded: {error}.") from error
