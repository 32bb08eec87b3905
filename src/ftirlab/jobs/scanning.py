"""Taking tiles from a scanner into a project's folder."""

import threading
from pathlib import Path

from ftirlab.bench.scanner import Scanner
from ftirlab.core.writing import write_bytes
from ftirlab.rolls.project import RollProject
from ftirlab.rolls.stitch import TileCheck, check_tile

TILES = "tiles"


def scan_tile(
    scanner: Scanner, project: RollProject, folder: Path, cancel: threading.Event | None = None
) -> tuple[Path, TileCheck]:
    """Every scan is kept as it came, under a new number, whether or not the project takes it."""
    scan = scanner.scan(cancel)
    taken = [int(path.stem) for path in (folder / TILES).glob("*") if path.stem.isdecimal()]
    path = (folder / TILES / f"{max(taken, default=0) + 1:03d}{scan.suffix}").absolute()
    write_bytes(path, scan.data, "scan")
    return path, check_tile(path, project.tiles[-1] if project.tiles else None)


def describe_check(check: TileCheck) -> str:
    if check.problems:
        return " ".join(check.problems)
    overlap = "" if check.overlap is None else f", and overlaps the last by {check.overlap:.0%}"
    return f"It is sharp (edges of {check.sharpness:.1f} px){overlap}."
