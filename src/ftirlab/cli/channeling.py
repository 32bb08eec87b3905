from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ftirlab.cli import arguments
from ftirlab.cli.arguments import FILE, NUMBER, ONE_FILE, RANGE
from ftirlab.cli.output import Output, reporting

if TYPE_CHECKING:
    from ftirlab.analysis.channeling import ChannelingFit


@click.command("channeling")
@click.argument("file", type=ONE_FILE)
@click.option("--range", type=RANGE, help="Of the fit, cm-1. Default: the whole spectrum.")
@click.option(
    "--model",
    type=click.Choice(["PS", "IP"], case_sensitive=False),
    help="Default: PS, unless the data favour IP.",
)
@click.option("--block", metavar="NAME", help="Which spectrum, if the file has several.")
@click.option("--transmittance", type=FILE, help="A model of the lines. Default: mask them.")
@click.option("--period", "periods", type=NUMBER, multiple=True, help="Fit this one in any case.")
@click.option("--start", type=FILE, metavar="sfit4.ctl", help="Begin with this file's beams.")
@click.option("--band", type=click.IntRange(1), default=1, help="SFIT4's number of the window.")
@click.option("--most-beams", type=int, help="Default: 20. With 0, no search is made.")
@click.option("--false-alarm", type=NUMBER, help="Per spectrum. Default: 0.003.")
@click.option("--knot-spacing", type=NUMBER, help="Of the background, cm-1. Default: 8.")
@click.option("--zero-shift", type=NUMBER, help="Default: fitted if the lines allow, else 0.")
@arguments.output_option("DIR", "For corrected.csv, beams.ctl and report.html.", required=False)
@reporting
def command(
    output: Output,
    file: Path,
    block: str | None,
    transmittance: Path | None,
    start: Path | None,
    band: int,
    target: Path | None,
    **options: Any,
) -> None:
    """Find, fit and remove the fringes of parallel surfaces in the beam.

    Of an SFIT4 pbpfile, the observed spectrum is fitted over the modelled one.
    """
    from ftirlab.jobs.channeling import fit_file
    from ftirlab.report.channeling import beam_table, remarks

    fit = fit_file(file, block, transmittance, start, band, arguments.given(**options))
    if fit.beams:
        table = beam_table(fit)
        output.table(table.headings, table.rows)
    output.say("\n".join(["", *remarks(fit)]))
    document = fit.to_json()
    if target:
        document |= {"output": target, "report": target / "report.html"}
        _write(fit, target, band, [file, transmittance, start])
        output.say(f"In {target}: the spectrum, corrected within the range; beams.ctl; a report.")
    output.finish(document, fit.warnings)


def _write(fit: "ChannelingFit", folder: Path, band: int, sources: list[Path | None]) -> None:
    from ftirlab.jobs.channeling import RESULTS, write_results

    for name in RESULTS:
        arguments.protect(folder / name, sources)
    write_results(fit, folder, band)
