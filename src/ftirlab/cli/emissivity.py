from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ftirlab.cli import arguments
from ftirlab.cli.output import Output, reporting
from ftirlab.cli.settings_flags import SettingsCommand
from ftirlab.cli.surfaces import EachFile, check_the_sky
from ftirlab.core.errors import InputError

if TYPE_CHECKING:
    from ftirlab.core.arrays import Array
    from ftirlab.core.spectrum import Spectrum


class _FileOrFolder(arguments.Target):
    def files(self, path: Path) -> list[Path]:
        return [] if _is_folder(path) else [path]


@click.command(
    "emissivity",
    cls=SettingsCommand,
    model="ftirlab.pipeline.stages.emissivity:EmissivityStageSettings",
    without=("sky_frame", "surfaces"),
)
@click.argument("files", metavar="FILE...", type=arguments.FILE, nargs=-1, required=True)
@arguments.calibration_option
@click.option(
    "-o", "--output", "target", type=_FileOrFolder(), metavar="OUT", required=True,
    help="A .csv (for one file also .nc or .jdx), or a folder to hold one for each file.",
)  # fmt: skip
@reporting
def command(
    output: Output, files: tuple[Path, ...], calibration: Path | None, target: Path, **options: Any
) -> None:
    """Find the spectral emissivity of surfaces, and their temperatures.

    \b
    Indoors:   ftirlab emissivity rock.csv -c cal.h5 --surroundings 12C --highest 1 -o out.csv
    Outdoors:  ftirlab emissivity sand.sam -c cal.h5 --sky plate.dwr -o out.csv

    With --sky and neither --highest nor --temperature, the temperature is the one at which the
    sky's lines vanish from the emissivity. The columns are wavenumber, emissivity and uncertainty.
    """
    from ftirlab.analysis.emissivity import EmissivityResult
    from ftirlab.core.settings import validate
    from ftirlab.pipeline.sky import Sky
    from ftirlab.pipeline.stages.emissivity import (
        HEADINGS,
        UNCHECKED_ASSUMPTION,
        EmissivityStageSettings,
        row_of,
    )

    check_the_sky(options)
    settings = validate(EmissivityStageSettings, arguments.given(**options), "emissivity")
    paths = list(dict.fromkeys(arguments.expand(files)))
    _check_the_target(target, len(paths))
    loaded = arguments.load_calibration(calibration)
    surroundings = Sky(settings).from_file(loaded) or settings.surroundings
    if surroundings is None:
        raise InputError(
            "Say what the surface reflects: --surroundings with the temperature of the room, or "
            "--sky with a view of the sky or of a diffuse plate."
        )
    each: EachFile[EmissivityResult] = EachFile(output)
    each.analyse(
        paths, lambda path: settings.retrieve(arguments.read_radiance(path, loaded), surroundings)
    )
    names = _distinct_names(paths)
    spectra = {names[path]: result.emissivity for path, result in each.results}
    written, warnings = _write(target, spectra, side_by_side=len(paths) > 1)
    if each.results:
        output.table(("File", *HEADINGS), [(path, *row_of(found)) for path, found in each.results])
        if any(found.highest for _, found in each.results):
            output.say(UNCHECKED_ASSUMPTION)
        output.say(f"Wrote {target}.")
    results = [
        {"file": path, "output": written[names[path]], **found.to_json()}
        for path, found in each.results
    ]
    warnings += loaded.warnings if loaded else ()
    warnings += [text for _, found in each.results for text in found.warnings]
    each.finish({"output": target, "results": results}, warnings)


def _is_folder(target: Path) -> bool:
    return target.is_dir() or not target.suffix


def _check_the_target(target: Path, count: int) -> None:
    from ftirlab.formats.writing import require_writable

    if not _is_folder(target) and require_writable(target) != ".csv" and count > 1:
        raise InputError(f"{target}: several files go into one .csv, or into a folder.")


def _distinct_names(paths: Sequence[Path]) -> dict[Path, str]:
    """Each file's stem, with a number where two would be the same, as on Windows."""
    from ftirlab.core.names import safe_name

    names: dict[Path, str] = {}
    for path in paths:
        taken, stem = {name.lower() for name in names.values()}, safe_name(path.stem)
        candidates = (stem, *(f"{stem}_{number}" for number in range(2, len(paths) + 1)))
        names[path] = next(name for name in candidates if name.lower() not in taken)
    return names


def _write(
    target: Path, spectra: "dict[str, Spectrum]", *, side_by_side: bool
) -> tuple[dict[str, Path], list[str]]:
    """Where each spectrum went, and the warnings of writing."""
    from ftirlab.core.spectrum import on_one_grid
    from ftirlab.core.writing import together, write_text
    from ftirlab.formats import write
    from ftirlab.formats.text.writer import emissivity_columns, format_columns

    if spectra and side_by_side and not _is_folder(target):
        try:
            aligned = on_one_grid(list(spectra.values()))
        except InputError:
            raise InputError(
                f"{target}: the files have different wavenumbers, so they cannot share one table. "
                "Give -o a folder."
            ) from None
        columns: dict[str, Array] = {}
        for name, spectrum in zip(spectra, aligned, strict=True):
            columns |= emissivity_columns(spectrum, f" of {name}")
        write_text(target, format_columns(columns))
        return dict.fromkeys(spectra, target), []
    places = {
        name: target / f"{name}_emissivity.csv" if _is_folder(target) else target
        for name in spectra
    }
    with together():
        warnings = [text for name, path in places.items() for text in write(path, spectra[name])]
    return places, warnings
