import re
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import click

from ftirlab.cli import arguments
from ftirlab.cli.batch import batch_options, run_and_report
from ftirlab.cli.output import Output, reporting
from ftirlab.cli.roll import axis_options, shared
from ftirlab.core.errors import InputError


@click.command("digitize")
@click.argument("files", metavar="IMAGE...", type=arguments.FILE, nargs=-1, required=True)
@arguments.output_option("DIR", "The folder for the project and its results.", required=False)
@shared.calibration_options
@axis_options.pair_option
@axis_options.chart_options
@click.option("--method", type=click.Choice(["path", "column-mean", "hand"]), help="Default: path.")
@click.option("--ink", metavar="RRGGBB", help="The pen's colour. Default: found unaided.")
@click.option("--zero-row", type=arguments.NUMBER, help="Default: found unaided.")
@click.option("--remove-upticks/--keep-upticks", default=None, help="Default: remove them.")
@shared.record_options
@batch_options
@reporting
def command(
    output: Output,
    files: tuple[Path, ...],
    target: Path | None,
    workers: int | None,
    cluster: str | None,
    timeout: float | None,
    overwrite: bool,
    **options: Any,
) -> None:
    """Turn the tiles of a roll, in scanning order, into a calibrated spectrum.

    Give a project's folder in place of the images to run it again, with its manual edits.
    Several folders are each digitized in place, unless their results are up to date.
    """
    from ftirlab.jobs.batch import Job
    from ftirlab.jobs.digitizing import digitize_in_batch, is_digitized

    changes = arguments.given(**options)
    # With -o, a wildcard means images, even if it also matches a project's folder.
    folders = _project_folders(files, wildcards=target is None)
    if len(folders) < 2 and not cluster and timeout is None:
        _digitize_one(output, files, folders[0] if folders else None, target, changes)
        return
    if target or not folders:
        raise InputError(
            "A batch digitizes projects in place. Give only their folders, and leave out -o."
        )
    changes = shared.changes_for_all(changes)
    run_and_report(
        output,
        partial(digitize_in_batch, changes=changes),
        [Job(folder, folder) for folder in folders],
        workers=workers,
        cluster=cluster,
        timeout=timeout,
        overwrite=overwrite,
        is_done=partial(is_digitized, changes=changes),
        describe=shared.describe_summary,
    )


def _digitize_one(
    output: Output,
    images: Sequence[Path],
    home: Path | None,
    target: Path | None,
    changes: dict[str, Any],
) -> None:
    from ftirlab.jobs.digitizing import (
        UncalibratedError,
        digitize_and_export,
        project_for,
        require_range,
    )
    from ftirlab.rolls.project import RollProject, resume_or_start

    if home:
        project = RollProject.load(home)
        if target and target.resolve() != home.resolve():
            project_for(project.tiles, target, {})
            if resume_or_start(target, {}).is_edited:
                raise InputError(f"{target} holds manual edits. Choose another folder.")
        project, target = project.changed(**changes), target or home
    elif target:
        project = project_for(_in_counting_order(images), target, changes)
    else:
        raise InputError("Name a folder for the results with -o.")
    require_range(project)
    try:
        _, housekeeping = digitize_and_export(
            project, target, lambda text: output.say(f"{text}...")
        )
    except UncalibratedError as error:
        output.warn(error.warnings)
        raise
    shared.show_results(output, housekeeping, target)
    output.finish({**housekeeping, "output": target}, housekeeping["warnings"])


def _project_folders(patterns: Sequence[Path], wildcards: bool) -> list[Path]:
    """Empty if the patterns name images. If one names a project, all count as projects."""
    from ftirlab.rolls.project import FILE_NAME

    def named_by(pattern: Path) -> list[Path]:
        if pattern.is_dir():
            return [pattern] if (pattern / FILE_NAME).exists() else []
        file = pattern if pattern.name == FILE_NAME else pattern / FILE_NAME
        with suppress(InputError):
            if wildcards or file == pattern:
                return [each.parent for each in arguments.expand([file]) if each.is_file()]
        return []

    found = [(pattern, named_by(pattern)) for pattern in patterns]
    if not any(folders for _, folders in found):
        return []
    return [folder for pattern, folders in found for folder in folders or [pattern]]


def _in_counting_order(patterns: Sequence[Path]) -> list[Path]:
    """Within a wildcard or a folder, tile 10 follows tile 9."""

    def counted(path: Path) -> str:
        return re.sub(r"\d+", lambda digits: digits[0].zfill(12), str(path))

    patterns = [each / "*" if each.is_dir() else each for each in patterns]
    return [path for each in patterns for path in sorted(arguments.expand([each]), key=counted)]
