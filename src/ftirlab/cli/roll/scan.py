from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ftirlab.cli import arguments
from ftirlab.cli.output import Output, reporting
from ftirlab.cli.roll import shared
from ftirlab.core.errors import DeviceError, InputError

if TYPE_CHECKING:
    from ftirlab.bench.scanner import Scanner
    from ftirlab.rolls.project import RollProject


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
    from ftirlab.bench.scanner import SIMULATED_RANGE, open_scanner
    from ftirlab.rolls.project import resume_or_start

    project = resume_or_start(target, arguments.given(**options))
    with open_scanner(which) as scanner:
        if scanner.simulated:
            title = project.title or "Simulated roll"
            project = project.changed(range=project.range or SIMULATED_RANGE, title=title)
            for _ in project.tiles[: scanner.tiles_left]:  # wind on to where the project ends
                scanner.scan()
        project.save(target)
        output.say(f"{scanner.description}. The project has {len(project.tiles)} tiles.")
        wanted = tiles and len(project.tiles) + tiles
        while scanner.tiles_left != 0 and len(project.tiles) != wanted:
            if not wanted and not scanner.simulated and not _operator_goes_on(project):
                break
            project = _scan(output, scanner, project, target, asking=not wanted)
        if scanner.tiles_left == 0:
            output.say("The roll is scanned to its end.")
    needs_range = " --range LO:HI" if project.range is None else ""
    output.say(f'Next: ftirlab roll digitize "{target}"{needs_range}')
    output.last_event({"event": "finished", "output": target, "tiles": project.tiles})


def _operator_goes_on(project: "RollProject") -> bool:
    advice = (
        "Move the roll on, leaving a fifth of the last tile on the glass"
        if project.tiles
        else "Lay the start of the roll on the glass"
    )
    question = f"{advice}. Enter scans tile {len(project.tiles) + 1}; q finishes"
    return not click.prompt(question, "", show_default=False, err=True).lower().startswith("q")


def _scan(
    output: Output, scanner: "Scanner", project: "RollProject", folder: Path, asking: bool
) -> "RollProject":
    from ftirlab.jobs.scanning import describe_check, scan_tile

    asking = asking and not scanner.simulated
    try:
        path, check = scan_tile(scanner, project, folder)
    except (DeviceError, InputError) as error:
        if not asking:
            raise
        output.warn([str(error)])
        return project
    output.event({"event": "tile", "file": path, **vars(check)})
    if not check.problems:
        output.say(f"{path.name}: {describe_check(check)}")
    elif not asking:
        raise InputError(f"{describe_check(check)} {path} is kept, but is not in the project.")
    elif not click.confirm(f"{describe_check(check)} Use it all the same?", err=True):
        return project
    project = project.changed(tiles=(*project.tiles, path))
    project.save(folder)
    return project
