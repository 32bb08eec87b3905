import re
from pathlib import Path
from typing import Any

import click

from ftirlab.cli import arguments
from ftirlab.cli.output import Output, reporting
from ftirlab.cli.roll import shared
from ftirlab.core.errors import InputError


@click.command("digitize")
@click.argument("files", metavar="IMAGE...", type=arguments.FILE, nargs=-1, required=True)
@arguments.output_option("DIR", "The folder for the project and its results.", required=False)
@shared.calibration_options
@click.option("--method", type=click.Choice(["path", "column-mean"]), help="Default: path.")
@click.option("--ink", metavar="RRGGBB", help="The pen's colour. Default: found unaided.")
@click.option("--zero-row", type=arguments.NUMBER, help="Default: found unaided.")
@click.option("--remove-upticks/--keep-upticks", default=None, help="Default: remove them.")
@shared.record_options
@reporting
def command(output: Output, files: tuple[Path, ...], target: Path | None, **options: Any) -> None:
    """Turn the tiles of a roll, in scanning order, into a calibrated spectrum.

    Give a project's folder in place of the images to run it again, with its manual edits.
    """
    from ftirlab.rolls.project import FILE_NAME, RollProject, resume_or_start
    from ftirlab.workflows.digitizing import digitize_and_export, project_for

    changes, first = arguments.given(**options), files[0]
    if len(files) == 1 and (first.is_dir() or first.name == FILE_NAME):
        project, home = RollProject.load(first), first if first.is_dir() else first.parent
        if target and target.resolve() != home.resolve():
            project_for(project.tiles, target, {})
            if resume_or_start(target, {}).is_edited:
                raise InputError(f"{target} holds manual edits. Choose another folder.")
        project, target = project.changed(**changes), target or home
    elif target:
        project = project_for(_in_counting_order(files), target, changes)
    else:
        raise InputError("Name a folder for the results with -o.")
    if project.range is None:
        raise InputError("Give the roll's rough range in cm-1, like --range 2885:2928.")
    _, housekeeping = digitize_and_export(project, target, lambda text: output.say(f"{text}..."))
    shared.show_results(output, housekeeping, target)
    output.finish({**housekeeping, "folder": target}, housekeeping["warnings"])


def _in_counting_order(patterns: tuple[Path, ...]) -> list[Path]:
    """Within a wildcard, tile 10 follows tile 9."""

    def counted(path: Path) -> str:
        return re.sub(r"\d+", lambda digits: digits[0].zfill(12), str(path))

    return [path for each in patterns for path in sorted(arguments.expand([each]), key=counted)]
