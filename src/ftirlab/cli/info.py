from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ftirlab.cli.arguments import FILE
from ftirlab.cli.output import Output, reporting

if TYPE_CHECKING:
    from ftirlab.core.interferogram import Measurement

_MOST_HEADERS = 2000
_JSON_ONLY = ("settings", "results")


@click.command("info")
@click.argument("file", type=FILE)
@reporting
def command(output: Output, file: Path) -> None:
    """Say what a spectrum file, line list, run, calibration or model holds."""
    from ftirlab.core.stored import stored_kind

    kind = stored_kind(file)
    stored = {"run": _run, "calibration": _calibration, "cleaning model": _cleaning_model}
    document = stored.get(kind or "", _spectrum)(file)
    warnings = document.pop("warnings", ())
    shown = [
        (key.replace("_", " "), _brief(value))
        for key, value in document.items()
        if key not in _JSON_ONLY
    ]
    output.table(("", ""), shown)
    output.finish({"file": file, **document}, warnings)


def describe(data: "Measurement") -> dict[str, Any]:
    from ftirlab.core.interferogram import Interferogram

    if isinstance(data, Interferogram):
        sweeps, samples = data.sweeps.shape
        return {"kind": "interferogram", "sweeps": sweeps, "points": samples, "step": data.step}
    return {"kind": "spectrum", "points": len(data), "range": data.band, "unit": data.unit}


def _spectrum(path: Path) -> dict[str, Any]:
    from ftirlab.formats import MeasurementFile, hitran, is_line_list

    if is_line_list(path):
        lines = hitran.read_lines(path)
        band = [lines.position[0], lines.position[-1]]
        return {"kind": "line list", "gas": lines.name, "lines": len(lines), "range": band}
    file = MeasurementFile(path)
    data = file.read()
    return {
        **describe(data),
        "blocks": file.blocks,
        **data.metadata,
        "warnings": data.warnings,
    }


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
        }


def _brief(value: Any) -> str:
    if isinstance(value, dict) and "state" in value:
        return f"{value['name']} at {value['state']['temperature']:.2f} K"
    if isinstance(value, dict):
        return ", ".join(f"{key} {_brief(each)}" for key, each in value.items())
    if isinstance(value, list | tuple):
        return "; ".join(map(_brief, value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    return (
        f"{value:.7g}"
        if isinstance(value, float)
        else str(value if value not in (None, "") else "-")
    )
