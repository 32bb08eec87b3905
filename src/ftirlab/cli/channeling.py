from pathlib import Path
from typing import Any

import click

from ftirlab.cli import arguments
from ftirlab.cli.arguments import FILE, ONE_FILE
from ftirlab.cli.output import Output, reporting
from ftirlab.cli.settings_flags import SettingsCommand


@click.command(
    "channeling", cls=SettingsCommand, model="ftirlab.analysis.channeling.options:ChannelingOptions"
)
@click.argument("file", type=ONE_FILE)
@click.option("--block", metavar="NAME", help="Which spectrum, if the file has several.")
@click.option("--transmittance", type=FILE, help="A model of the lines. Default: mask them.")
@click.option("--start", type=FILE, metavar="sfit4.ctl", help="Begin with this file's beams.")
@click.option("--band", type=click.IntRange(1), default=1, help="SFIT4's number of the window.")
@arguments.output_option(
    "DIR",
    "For corrected.csv, beams.ctl and report.html.",
    required=False,
    names=("corrected.csv", "beams.ctl", "report.html"),
)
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
    from ftirlab.jobs.channeling import fit_file, write_results
    from ftirlab.pipeline.stages.channeling import beam_table, remarks

    fit = fit_file(file, block, transmittance, start, band, arguments.given(**options))
    if fit.beams:
        table = beam_table(fit)
        output.table(table.headings, table.rows)
    output.say("\n".join(["", *remarks(fit)]))
    document = fit.to_json()
    if target:
        document |= {"output": target, "report": target / "report.html"}
        write_results(fit, target, band)
        output.say(f"In {target}: the spectrum, corrected within the range; beams.ctl; a report.")
    output.finish(document, fit.warnings)
