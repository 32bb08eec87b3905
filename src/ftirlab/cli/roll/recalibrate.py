from pathlib import Path
from typing import Any

import click

from ftirlab.cli import arguments
from ftirlab.cli.output import Output, reporting
from ftirlab.cli.roll import shared


@click.command("recalibrate")
@click.argument("file", metavar="SPECTRUM", type=arguments.FILE)
@arguments.output_option("DIR", "The folder for the results.")
@shared.calibration_options
@shared.record_options
@reporting
def command(output: Output, file: Path, target: Path, **options: Any) -> None:
    """Give a digitized spectrum a new wavenumber axis.

    Its own axis serves as the rough range.
    """
    from ftirlab.workflows.recalibrating import recalibrate

    housekeeping = recalibrate(file, target, arguments.given(**options))
    output.say(f"The axis moved by {housekeeping['median_correction']:.3f} cm-1 (median).")
    shared.show_results(output, housekeeping, target)
    output.finish({**housekeeping, "folder": target}, housekeeping["warnings"])
