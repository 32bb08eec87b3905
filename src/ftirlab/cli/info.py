from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ftirlab.cli import arguments
from ftirlab.cli.output import Output, reporting
from ftirlab.core.errors import InputError

if TYPE_CHECKING:
    from ftirlab.core.interferogram import Measurement

_MOST_HEADERS = 2000  # frames whose labels are listed, so that a long run answers at once
_MOST_LISTED = 24  # about two lines of a terminal
_NO_SPECTRA = {".toml": "is a file of settings"} | dict.fromkeys(
    (".png", ".jpg", ".jpeg", ".tif", ".tiff"), "is an image, as for 'roll digitize'"
)
_JSON_ONLY = ("settings", "results")


@click.command("info")
@click.argument("file", type=arguments.ONE_FILE)
@arguments.reading_options
@reporting
def command(output: Output, file: Path, **options: Any) -> None:
    """Say what a spectrum file, line list, run, calibration or model holds."""
    document = _document(file, options)
    warnings = document.pop("warnings", ())
    shown = [
        (key.replace("_", " "), _brief(value))
        for key, value in document.items()
        if key not in _JSON_ONLY
    ]
    output.table(("", ""), shown)
    output.finish({**document, "file": file}, warnings)


def describe(data: "Measurement") -> dict[str, Any]:
    from ftirlab.core.interferogram import Interferogram

    if isinstance(data, Interferogram):
        sweeps, samples = data.sweeps.shape
        return {"kind": "interferogram", "sweeps": sweeps, "points": samples, "step": data.step}
    return {"kind": "spectrum", "points": len(data), "range": data.band, "unit": data.unit}


def _document(path: Path, options: dict[str, Any]) -> dict[str, Any]:
    from ftirlab.airs.granule import is_hdf4
    from ftirlab.core.stored import stored_kind
    from ftirlab.formats import is_line_list
    from ftirlab.formats.npz import is_npz

    if path.suffix.lower() in _NO_SPECTRA:
        with suppress(InputError):
            return _measurement(path, **options)
        raise InputError(f"{path} {_NO_SPECTRA[path.suffix.lower()]}, and holds no spectrum.")
    stored = {"run": _run, "calibration": _calibration, "cleaning model": _cleaning_model}
    if (kind := stored_kind(path)) in stored:
        return stored[kind](path)
    for holds, describer in ((is_hdf4, _granule), (is_npz, _spectra), (is_line_list, _lines)):
        if holds(path):
            return describer(path)
    return _measurement(path, **options)


def _measurement(path: Path, block: str | None, **options: Any) -> dict[str, Any]:
    from ftirlab.formats import MeasurementFile

    file = MeasurementFile(path, **arguments.given(**options))
    data = file.read(block or file.blocks[0])
    return {**describe(data), "blocks": file.blocks, **data.metadata, "warnings": data.warnings}


def _lines(path: Path) -> dict[str, Any]:
    from ftirlab.formats.hitran import read_line_lists

    gases = read_line_lists(path)
    ends = [each.position[place] for each in gases for place in (0, -1)]
    return {
        "kind": "line list",
        "gas": ", ".join(each.name for each in gases),
        "lines": sum(map(len, gases)),
        "range": [min(ends), max(ends)],
    }


def _spectra(path: Path) -> dict[str, Any]:
    from ftirlab.formats.npz import SpectraFile
    from ftirlab.jobs.spectrum_sets import blocks_of

    file, count = SpectraFile(path), sum(len(block.radiance) for block in blocks_of(path))
    axis = file.wavenumber
    about = {"spectra": count, "channels": axis.size, "range": [axis.min(), axis.max()]}
    return {"kind": "set of spectra", **about, "arrays": file.names}


def _granule(path: Path) -> dict[str, Any]:
    from ftirlab.airs.granule import read_granule

    granule = read_granule(path)
    sizes = dict(zip(("scans", "footprints", "channels"), granule["radiances"].shape, strict=True))
    return {"kind": "AIRS Level 1B granule", **sizes, "simulated": granule.simulated}


def _calibration(path: Path) -> dict[str, Any]:
    from ftirlab.analysis.calibration import Calibration

    return {"kind": "calibration", **Calibration.load(path).to_json()}


def _cleaning_model(path: Path) -> dict[str, Any]:
    from ftirlab.airs.model import load_any_model

    model = load_any_model(path)
    return {"kind": "cleaning model", **model.to_json(), "warnings": model.warnings}


def _run(path: Path) -> dict[str, Any]:
    from ftirlab.runs import Run

    with Run(path) as run:
        sampled = range(min(len(run), _MOST_HEADERS))
        return {
            "kind": "run",
            "frames": len(run),
            "complete": run.complete,
            "status": run.status,
            "error": (run.end or {}).get("error"),
            "started": run.settings.get("started"),
            "procedure": run.settings["procedure"]["name"],
            "bench": run.settings["bench"].get("name"),
            "simulated": "simulation" in run.settings["bench"],
            "labels": list(dict.fromkeys(run.header(index)["label"] for index in sampled)),
            "versions": run.versions,
            "settings": run.settings,
            "results": (run.end or {}).get("results"),
            "warnings": [*run.warnings, *run.bench_warnings()],
        }


def _brief(value: Any) -> str:
    if isinstance(value, dict) and "state" in value:
        return f"{value['name']} at {value['state']['temperature']:.2f} K"
    if isinstance(value, dict):
        return ", ".join(f"{key} {_brief(each)}" for key, each in value.items())
    if isinstance(value, list | tuple):
        some = value if len(value) <= _MOST_LISTED else [*value[:5], "...", value[-1]]
        return "; ".join(map(_brief, some))
    if isinstance(value, bool):
        return "yes" if value else "no"
    return (
        f"{value:.7g}"
        if isinstance(value, float)
        else str(value if value not in (None, "") else "-")
    )
