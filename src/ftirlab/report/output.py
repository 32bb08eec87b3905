"""Writing the report and its companions."""

import base64
import csv
import io
import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from importlib.resources import files
from pathlib import Path
from typing import Any

from ftirlab._version import __version__
from ftirlab.core.json_text import to_json
from ftirlab.core.names import PathLike, as_cell, safe_name
from ftirlab.core.plots import Plot
from ftirlab.core.report_parts import Section, Table
from ftirlab.core.spectrum import Spectrum
from ftirlab.core.writing import write_text
from ftirlab.formats.text.writer import write_csv
from ftirlab.pipeline import Pipeline
from ftirlab.report.figures import render_png
from ftirlab.report.sections import sections_for
from ftirlab.report.summary import summarize


def write_report(
    folder: PathLike,
    pipeline: Pipeline,
    title: str,
    facts: Sequence[str] = (),
    extra: Sequence[Section] = (),
) -> Path:
    """Write report.html, results.csv, results.json and each radiance; return the first's path."""
    folder, results, warnings = Path(folder), pipeline.results(), pipeline.warnings()
    conclusions = pipeline.conclusions()
    lines = summarize(results)
    table = Table(("Quantity", "Of", "Result", "Remark"), lines)
    sections = [Section("Results", [table if lines else "No temperature or gas was measured."])]
    sections += extra
    sections += [each for name, found in conclusions.items() for each in sections_for(name, found)]
    page = render_page(title, facts, sections, warnings)

    write_text(folder / "report.html", page)
    radiances = _write_radiances(folder, getattr(conclusions.get("calibration"), "scenes", {}))
    document = {"about": facts, "results": results, "radiances": radiances, "warnings": warnings}
    document["settings"] = pipeline.settings
    write_text(folder / "results.json", to_json(document, indent=2) + "\n")
    # The mark makes Excel read accents correctly.
    table_text = _results_csv(results)
    write_text(folder / "results.csv", table_text, "utf-8" if table_text.isascii() else "utf-8-sig")
    return folder / "report.html"


def _write_radiances(folder: Path, scenes: Mapping[str, Spectrum]) -> dict[str, str]:
    """In place of those of an earlier report in this folder. Gives each label's file."""
    with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
        for name in json.loads((folder / "results.json").read_bytes())["radiances"].values():
            (folder / "radiance" / Path(name).name).unlink(missing_ok=True)
    written: dict[str, str] = {}
    for label, radiance in scenes.items():
        name = safe_name(label)
        while f"radiance/{name}.csv".lower() in map(str.lower, written.values()):
            name += "_"
        written[label] = f"radiance/{name}.csv"
        write_csv(folder / written[label], radiance)
    return written


def render_page(
    title: str, facts: Sequence[str], sections: Sequence[Section], warnings: Sequence[str] = ()
) -> str:
    import jinja2

    environment = jinja2.Environment(autoescape=True, trim_blocks=True)
    environment.filters["image"] = _data_address
    template = environment.from_string(files(__package__).joinpath("page.html").read_text("utf-8"))
    return template.render(
        title=title, facts=facts, sections=sections, warnings=warnings, version=__version__
    )


def _data_address(plot: Plot) -> str:
    return "data:image/png;base64," + base64.b64encode(render_png(plot)).decode()


def _results_csv(results: Mapping[str, Any]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["quantity", "of", "value", "uncertainty", "unit", "remark"])
    for quantity, of, estimate, remark in summarize(results, everything=True):
        numbers = [f"{estimate.value:.8g}", f"{estimate.uncertainty:.3g}"]
        writer.writerow([quantity, as_cell(of), *numbers, estimate.unit, remark])
    return text.getvalue()
