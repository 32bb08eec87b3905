from functools import partial
from pathlib import Path
from typing import Any

import click

from ftirlab.cli import arguments
from ftirlab.cli.batch import batch_options, run_and_report
from ftirlab.cli.output import Output, reporting
from ftirlab.cli.roll import axis_options, shared


@click.command("recalibrate")
@click.argument("files", metavar="SPECTRUM...", type=arguments.FILE, nargs=-1, required=True)
@arguments.output_option("DIR", "The folder for the results.")
@shared.calibration_options
@axis_options.pair_option
@shared.record_options
@batch_options
@reporting
def command(
    output: Output,
    files: tuple[Path, ...],
    target: Path,
    workers: int | None,
    cluster: str | None,
    timeout: float | None,
    overwrite: bool,
    **options: Any,
) -> None:
    """Give a digitized spectrum a new wavenumber axis.

    Its own axis serves as the rough range. Several spectra each get a folder within DIR.
    """
    from ftirlab.jobs import recalibrating

    paths, changes = arguments.expand(files), arguments.given(**options)
    if len(paths) > 1 or cluster or timeout is not None:
        changes = shared.changes_for_all(changes)
        run_and_report(
            output,
            partial(recalibrating.recalibrate_in_batch, changes=changes),
            [recalibrating.recalibration_job(path, target) for path in paths],
            workers=workers,
            cluster=cluster,
            timeout=timeout,
            overwrite=overwrite,
            is_done=partial(recalibrating.is_recalibrated, changes=changes),
            describe=shared.describe_summary,
        )
        return
    housekeeping = recalibrating.recalibrate(paths[0], target, changes)
    output.say(f"The axis moved by {housekeeping['median_correction']:.3f} cm-1 (median).")
    shared.show_results(output, housekeeping, target)
    output.finish({**housekeeping, "output": target}, housekeeping["warnings"])
