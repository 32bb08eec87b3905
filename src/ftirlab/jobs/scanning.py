"""Taking tiles from a scanner into a project: one loop, for the terminal and the window."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Protocol

from ftirlab.bench.scanner import SIMULATED_RANGE, Scanner, open_scanner
from ftirlab.core.errors import DeviceError, FtirlabError, InputError
from ftirlab.core.writing import write_bytes
from ftirlab.rolls.project import RollProject
from ftirlab.rolls.stitch import TileCheck, check_tile

TILES = "tiles"


class Operator(Protocol):
    """Whoever stands at the scanner, and the project that they are making."""

    @property
    def folder(self) -> Path: ...

    @property
    def project(self) -> RollProject: ...

    def change(self, **changes: Any) -> None:
        """Change the project, and save it."""

    def goes_on(self, scanner: Scanner, scanned: int) -> bool:
        """Whether to scan another tile, after so many tries in this turn."""

    def accepts(self, path: Path, check: TileCheck) -> bool:
        """Whether the project is to take a tile. It is asked of good ones too."""

    def failed(self, error: FtirlabError) -> None:
        """A scan gave no image. Raise the error to stop."""


@contextmanager
def scanner_for(which: str, operator: Operator) -> Iterator[Scanner]:
    """A simulated one brings its roll's range, and is wound on to where the project ends."""
    with open_scanner(which) as scanner:
        project = operator.project
        if scanner.simulated:
            title = project.title or "Simulated roll"
            operator.change(range=project.range or SIMULATED_RANGE, title=title)
            for _ in project.tiles[: scanner.tiles_left]:
                scanner.scan()
        yield scanner


def scan_tiles(scanner: Scanner, operator: Operator, cancel: threading.Event | None = None) -> None:
    """Until the operator stops, or the roll ends. Raises `Aborted` once ``cancel`` is set."""
    scanned = 0
    while scanner.tiles_left != 0 and operator.goes_on(scanner, scanned):
        scanned += 1
        try:
            path, check = _scan_tile(scanner, operator, cancel)
        except (DeviceError, InputError) as error:
            operator.failed(error)
            continue
        if operator.accepts(path, check):
            operator.change(tiles=(*operator.project.tiles, path))


def describe_check(check: TileCheck) -> str:
    if check.problems:
        return " ".join(check.problems)
    overlap = "" if check.overlap is None else f", and overlaps the last by {check.overlap:.0%}"
    return f"It is sharp (edges of {check.sharpness:.1f} px){overlap}."


def _scan_tile(
    scanner: Scanner, operator: Operator, cancel: threading.Event | None
) -> tuple[Path, TileCheck]:
    """Every scan is kept as it came, under a new number, whether or not the project takes it."""
    scan, folder = scanner.scan(cancel), operator.folder / TILES
    taken = [int(path.stem) for path in folder.glob("*") if path.stem.isdecimal()]
    path = (folder / f"{max(taken, default=0) + 1:03d}{scan.suffix}").absolute()
    write_bytes(path, scan.data, "scan")
    tiles = operator.project.tiles
    return path, check_tile(path, tiles[-1] if tiles else None)
