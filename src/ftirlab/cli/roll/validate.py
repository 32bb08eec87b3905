from pathlib import Path
from typing import Any

import click

from ftirlab.cli import arguments
from ftirlab.cli.output import Output, reporting
from ftirlab.cli.roll import shared
from ftirlab.core.notice import Notice

_USUAL_RANGE = (2895.0, 2928.0)


@click.command("validate")
@click.argument("file", metavar="[SPECTRUM]", type=arguments.FILE, required=False)
@arguments.output_option("DIR", "The folder for tiles, plots and the sheet to print.")
@click.option(
    "--pen", "pens", multiple=True, type=click.FloatRange(2, 40), help="px. Default: 4.5, 9 and 18."
)
@click.option(
    "--scan",
    "scans",
    multiple=True,
    type=arguments.FILE,
    metavar="IMAGE",
    help="Compare this scan of the printed sheet instead. Repeat the sheet's SPECTRUM and range.",
)
@click.option("--seed", default=0, type=click.IntRange(0), help="Of the notes and the tilts.")
@shared.calibration_options
@reporting
def command(
    output: Output,
    file: Path | None,
    target: Path,
    pens: tuple[float, ...],
    scans: tuple[Path, ...],
    seed: int,
    **options: Any,
) -> None:
    """Test the digitizer: degrade a spectrum, draw it, scan it, digitize it and compare.

    Without SPECTRUM, the built-in reference is drawn. The default range is 2895:2928.
    """
    from ftirlab.core.drawing import render_png
    from ftirlab.core.writing import write_bytes
    from ftirlab.jobs import round_trip
    from ftirlab.rolls.project import RollProject

    project = RollProject(range=_USUAL_RANGE).changed(**arguments.given(**options))
    assert project.range
    truth = round_trip.known_spectrum(file, project.range, project.resolution)
    if scans:
        running = round_trip.digitize_and_compare(truth, project.changed(tiles=scans))
    else:
        round_trip.write_test_sheet(truth, target / "test-sheet.pdf")
        running = round_trip.round_trips(
            truth, project, target, pens or round_trip.PEN_WIDTHS, seed
        )
    trips, rows = [], []
    for trip in running:
        pen = f"{trip.pen_width:g}" if trip.pen_width else "scan"
        output.say(f"Pen {pen}, {trip.method}: done")
        errors = f"{trip.intensity_error:.2%}", f"{trip.wavenumber_error:.4f}"
        trips.append(trip)
        rows.append((pen, trip.method, *((trip.failure, "") if trip.failure else errors)))
        if trip.plot:
            write_bytes(target / f"{trip.method}-{pen}.png", render_png(trip.plot))
    output.table(("Pen (px)", "Method", "Intensity, rms of full scale", "Axis, cm-1 rms"), rows)
    if not scans:
        output.say(f"\nTo test a scanner, print {target / 'test-sheet.pdf'} and give it to --scan.")
    circular = Notice(
        "The spectrum that was drawn is also the reference, which flatters the axis.",
        code="circular-test",
        source="roll",
    )
    same = file == project.reference or (file and file.absolute() == project.reference)
    output.finish({"results": trips, "output": target}, [circular] if same else [])
