from dataclasses import asdict
from pathlib import Path

import click

from ftirlab.cli.arguments import FILE, output_option
from ftirlab.cli.output import Output, reporting
from ftirlab.core.notice import Notice


@click.command("recover")
@click.argument("run", metavar="RUN.h5", type=FILE)
@output_option("COPY.h5", "Write a repaired copy here, and leave the run as it is.", False)
@reporting
def command(output: Output, run: Path, target: Path | None) -> None:
    """Make an interrupted run an ordinary HDF5 file.

    Without -o, the repaired file takes the run's name, and the original is kept beside it as
    RUN.h5.interrupted.
    """
    from ftirlab.runs.recovery import recover, recover_in_place

    recovery = recover(run, target) if target else recover_in_place(run)
    output.say(f"{recovery.frames} frames are in {target or run}.")
    if recovery.original:
        output.say(f"The original is kept as {recovery.original}.")
    lost = Notice(f"{recovery.damaged} damaged records were left out.", "damaged-records", "run")
    output.finish({"output": target or run, **asdict(recovery)}, [lost] if recovery.damaged else [])
