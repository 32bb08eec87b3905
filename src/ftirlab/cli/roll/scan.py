from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ftirlab.cli import arguments
from ftirlab.cli.output import Output, reporting
from ftirlab.cli.roll import shared
from ftirlab.core.errors import FtirlabError, InputError

if TYPE_CHECKING:
    from ftirlab.bench.scanner import Scanner
    from ftirlab.rolls.project import RollProject
    from ftirlab.rolls.stitch import TileCheck


@click.command("scan")
@arguments.output_option("DIR", "The project's folder. An existing project is resumed.")
@click.option(
    "--scanner",
    "which",
    required=True,
    metavar="SCANNER",
    help="sim, sane, sane:DEVICE, an eSCL address (http://...), a folder or a settings file.",
)
@click.option("--tiles", type=click.IntRange(1), help="Scan this many without asking.")
@shared.calibration_options
@shared.record_options
@reporting
def command(output: Output, target: Path, which: str, tiles: int | None, **options: Any) -> None:
    """Scan a roll tile by tile, checking each for overlap and sharpness."""
    from ftirlab.jobs.scanning import scan_tiles, scanner_for
    from ftirlab.rolls.project import resume_or_start

    operator = _Operator(output, target, resume_or_start(target, arguments.given(**options)), tiles)
    with scanner_for(which, operator) as scanner:
        operator.project.save(target)
        output.say(f"{scanner.description}. The project has {len(operator.project.tiles)} tiles.")
        operator.asking = tiles is None and not scanner.simulated
        scan_tiles(scanner, operator)
        if scanner.tiles_left == 0:
            output.say("The roll is scanned to its end.")
    needs_range = " --range LO:HI" if operator.project.range is None else ""
    output.say(f'Next: ftirlab roll digitize "{target}"{needs_range}')
    output.last_event({"event": "finished", "output": target, "tiles": operator.project.tiles})


@dataclass
class _Operator:
    """Unless someone is there for ``asking``, the first fault ends the scanning."""

    output: Output
    folder: Path
    project: "RollProject"
    wanted: int | None
    asking: bool = False

    def change(self, **changes: Any) -> None:
        self.project = self.project.changed(**changes)
        self.project.save(self.folder)

    def goes_on(self, scanner: "Scanner", scanned: int) -> bool:
        if not self.asking:
            return scanned != self.wanted
        advice = (
            "Move the roll on, leaving a fifth of the last tile on the glass"
            if self.project.tiles
            else "Lay the start of the roll on the glass"
        )
        question = f"{advice}. Enter scans tile {len(self.project.tiles) + 1}; q finishes"
        return not click.prompt(question, "", show_default=False, err=True).lower().startswith("q")

    def accepts(self, path: Path, check: "TileCheck") -> bool:
        from ftirlab.jobs.scanning import describe_check

        self.output.event({"event": "tile", "file": path, **vars(check)})
        if not check.problems:
            self.output.say(f"{path.name}: {describe_check(check)}")
            return True
        if not self.asking:
            raise InputError(f"{describe_check(check)} {path} is kept, but is not in the project.")
        return click.confirm(f"{describe_check(check)} Use it all the same?", err=True)

    def failed(self, error: FtirlabError) -> None:
        if not self.asking:
            raise error
        self.output.warn([str(error)])
