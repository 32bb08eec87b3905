from datetime import datetime
from pathlib import Path

import click

from ftirlab.cli import arguments
from ftirlab.cli.live import Terminal
from ftirlab.cli.output import Output, reporting


@click.command("watch")
@click.argument("folder", metavar="DIR", type=arguments.FILE)
@arguments.calibration_option
@arguments.output_option("RUN.h5", "The recording. Default: named by the date and time.", False)
@click.option("--pattern", default="*", help="Take only such files, like *.dpt.")
@click.option("--existing", is_flag=True, help="Begin with the files that are already there.")
@click.option(
    "--settle", type=arguments.DURATION, help="How long a file must be left alone. Default: 1s."
)
@click.option("--count", type=click.IntRange(min=1), help="Stop after this many files.")
@click.option("--background", type=arguments.FILE, help="Retrieve gas against this spectrum.")
@arguments.report_option
@arguments.settings_option
@reporting
def command(
    output: Output,
    folder: Path,
    calibration: Path | None,
    target: Path | None,
    pattern: str,
    existing: bool,
    settle: float | None,
    count: int | None,
    background: Path | None,
    report: Path | None,
    changes: tuple[str, ...],
) -> None:
    """Follow a folder that any spectrometer's program saves into.

    Each file is recorded and analysed under its own name once it is complete, until Ctrl-C. It gets
    a temperature, or with --background and --set gas.path_length=METRES an amount of gas.
    """
    from ftirlab.experiment.engine import record
    from ftirlab.experiment.watch import folder_bench, watching_procedure
    from ftirlab.pipeline import merge_settings

    saved = {"calibration": {"file": str(calibration.absolute())}} if calibration else {}
    settings = merge_settings(saved, arguments.parse_changes(changes))
    procedure = watching_procedure(count, background)
    terminal = Terminal(output)
    with terminal.attending() as show:
        bench = terminal.bench(folder_bench(folder, pattern, existing, settle))
        target = target or Path(f"watch-{datetime.now():%Y%m%d-%H%M%S}.h5")
        summary = record(
            procedure, bench, target, settings=settings, keep_readings=bool(report), emit=show
        )
    terminal.conclude(summary, report)
