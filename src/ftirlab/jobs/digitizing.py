"""From images, or a saved project, to a folder of results."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ftirlab.core.errors import InputError
from ftirlab.core.keywords import refusing_misspelt
from ftirlab.core.names import PathLike
from ftirlab.core.reading import read_bytes
from ftirlab.core.writing import guarded, require_replaceable, together
from ftirlab.jobs.batch import Job
from ftirlab.jobs.batch.receipts import fingerprint, is_up_to_date, write_receipt
from ftirlab.pipeline.roll import Digitizer
from ftirlab.rolls.digitized import Digitized
from ftirlab.rolls.export import export_roll, folder_for_trace
from ftirlab.rolls.file_names import RESULTS, SPECTRUM
from ftirlab.rolls.project import FILE_NAME, RollProject, resume_or_start

_CHOICES = ("method", "axis", "reference", "lines", "resolution", "remove_upticks")


class UncalibratedError(InputError):
    """The roll was traced but matches nowhere. The tracer's ``warnings`` may say why."""

    warnings: Sequence[str] = ()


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


@refusing_misspelt
def digitize_roll(
    project: RollProject | PathLike,
    folder: PathLike,
    announce: Callable[[str], object] = lambda text: None,
) -> Digitized:
    """Turn the scans of a paper roll or a chart into a spectrum, and write it to a folder.

    The tiles are stitched, the pen is followed, the paper is straightened by its ruling, and the
    trace is matched to a reference spectrum or to the chart's printed ticks.

    Parameters
    ----------
    project : RollProject, str or Path
        The images and what is known about them; or a folder that holds a ``roll.toml``.
    folder : str or Path
        Gets ``roll.toml``, ``spectrum.csv``, ``overlay.png`` and the other results.
    announce : callable, optional
        Is called with the name of each step as it begins. ``print`` will do.

    Returns
    -------
    Digitized
        With ``spectrum()`` (cm-1; zero level 0, and maximum or 100 % level 1), the ``trace``
        (pixels), the ``axis`` (cm-1), ``warnings`` and ``plot()``.

    Raises
    ------
    InputError
        If the tiles do not join, or no trace or no axis is found. A trace without an axis is
        written all the same, so that it can be checked.

    References
    ----------
    Makkor et al. (2025), Digitization and calibration of historical solar absorption infrared
    spectra from the Jungfraujoch site. Atmos. Meas. Tech. 18, 1105.

    Examples
    --------
    A chart with one band is drawn, and is read by three of its ticks:

    >>> from PIL import Image, ImageDraw
    >>> column = np.arange(1200)
    >>> row = 100 + 240 * np.exp(-(((column - 700) / 40) ** 2))
    >>> chart = Image.new("RGB", (1200, 600), "white")
    >>> ImageDraw.Draw(chart).line(list(zip(column, row)), "red", 3)
    >>> chart.save("chart.png")
    >>> ticks = [(100, 2000), (600, 1500), (1100, 1000)]
    >>> project = ftirlab.RollProject(tiles=["chart.png"], ticks=ticks, zero_row=500, full_row=100)
    >>> spectrum = ftirlab.digitize_roll(project, "chart").spectrum()
    >>> deepest = spectrum.values.argmin()
    >>> print(f"{spectrum.values[deepest]:.1f} at {round(spectrum.wavenumber[deepest], -1)} cm-1")
    0.4 at 1400.0 cm-1
    """
    if not isinstance(project, RollProject):
        project = RollProject.load(project)
    return digitize_and_export(project, Path(folder), announce)[0]


def digitize_and_export(
    project: RollProject, folder: Path, announce: Callable[[str], object]
) -> tuple[Digitized, dict[str, Any]]:
    finished = (folder / SPECTRUM).exists() and (folder / FILE_NAME).exists()
    with guarded(project.files), Digitizer(announce) as digitizer:
        for name in RESULTS:
            require_replaceable(folder / name)
        digitizer.sheet(project)  # a mistake in the images leaves no project behind
        if not finished:  # otherwise a mistyped range would cost the good one
            project.save(folder)
        result = digitizer.run(project)
        announce("Writing")
        with together():
            if result.axis or not finished:
                result.project.save(folder)
            housekeeping = export_roll(result, folder)
    if result.axis is None:
        home = folder_for_trace(result, folder)
        untouched = "" if home == folder else f" The earlier results in {folder} are as they were."
        error = UncalibratedError(
            f"{result.failure} No spectrum was written; trace.csv and overlay.png in {home} "
            f"show what was traced.{untouched}"
        )
        error.warnings = housekeeping["warnings"]
        raise error
    write_receipt(folder, fingerprint(result.project), (folder / name for name in RESULTS))
    return result, housekeeping


def require_range(project: RollProject) -> None:
    if project.range is None and len(project.pairs) < 2 and not project.ticks:
        raise InputError(
            "Give the roll's rough range in cm-1, like --range 2885:2928. Two known lines, each "
            "with --pair, will also do, and so will a chart's printed ticks, each with --tick."
        )


def digitize_in_batch(source: Path, folder: Path, changes: Mapping[str, Any]) -> dict[str, Any]:
    project = _saved_project(source, changes)
    require_range(project)
    try:
        return summarize_housekeeping(digitize_and_export(project, folder, lambda text: None)[1])
    except UncalibratedError as error:
        raise InputError(" ".join([str(error), *error.warnings])) from error


def is_digitized(job: Job, changes: Mapping[str, Any]) -> bool:
    return is_up_to_date(job.target, fingerprint(_saved_project(job.source.absolute(), changes)))


def summarize_housekeeping(housekeeping: Mapping[str, Any]) -> dict[str, Any]:
    kept = {key: housekeeping[key] for key in ("title", "range", "matched_reference", "warnings")}
    return {**kept, "combined_error": housekeeping["axis"]["combined_error"]}


def _saved_project(folder: Path, changes: Mapping[str, Any]) -> RollProject:
    if not (folder / FILE_NAME).is_file():
        raise InputError(f"{folder} is not a roll's folder: it holds no {FILE_NAME}.")
    return RollProject.load(folder).changed(**changes)
