"""From images, or a saved project, to a folder of results."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ftirlab.core.errors import InputError
from ftirlab.core.files import PathLike, read_bytes
from ftirlab.pipeline.roll import Digitizer
from ftirlab.rolls.digitized import Digitized
from ftirlab.rolls.export import export_roll, remove_spectra
from ftirlab.rolls.project import RollProject, resume_or_start

_CHOICES = ("method", "axis", "reference", "resolution", "remove_upticks")


def project_for(images: Sequence[Path], folder: Path, changes: Mapping[str, Any]) -> RollProject:
    """The folder's own project if it is of these images, so that its edits and notes are kept.

    Methods that an earlier run chose go back to their defaults.
    """
    for image in images:
        read_bytes(image, 1)
    project = resume_or_start(folder, {})
    if project.tiles and [t.resolve() for t in project.tiles] != [i.resolve() for i in images]:
        scanned = any(tile.is_relative_to(folder.absolute()) for tile in project.tiles)
        if scanned or project.is_edited or project.start or project.notes:
            raise InputError(
                f"{folder} holds the project of another roll, with its scans, notes or edits. "
                "Choose another folder."
            )
        project = RollProject()
    return project.changed(**{**dict.fromkeys(_CHOICES), **changes, "tiles": images})


def digitize_roll(
    project: RollProject,
    folder: PathLike,
    announce: Callable[[str], object] = lambda text: None,
) -> Digitized:
    """Write the project and its results. Without a match, the trace is written and this raises."""
    return digitize_and_export(project, Path(folder), announce)[0]


def digitize_and_export(
    project: RollProject, folder: Path, announce: Callable[[str], object]
) -> tuple[Digitized, dict[str, Any]]:
    with Digitizer(announce) as digitizer:
        digitizer.sheet(project)  # a mistake in the images leaves earlier results alone
        remove_spectra(folder)
        project.save(folder)
        result = digitizer.run(project)
        result.project.save(folder)
        announce("Writing")
        housekeeping = export_roll(result, folder)
    if result.axis is None:
        raise InputError(
            f"{result.failure} No spectrum was written; trace.csv and overlay.png in {folder} "
            "show what was traced."
        )
    return result, housekeeping
