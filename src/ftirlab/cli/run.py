from datetime import timedelta
from pathlib import Path

import click

from ftirlab.cli.arguments import FILE, output_option, parse_changes, report_option, settings_option
from ftirlab.cli.live import Terminal, bench_option, wire_log_option, wire_log_to
from ftirlab.cli.output import Output, reporting


@click.command("run")
@click.argument("procedure")
@bench_option
@output_option("RUN.h5", "The recording to make. An existing one is never overwritten.", False)
@report_option
@click.option("--dry-run", is_flag=True, help="Only check every step and estimate the time.")
@click.option("--resume", type=FILE, metavar="OLD.h5", help="Go on from where this run ended.")
@click.option("--simulate", is_flag=True, help="Put simulators behind this bench's drivers.")
@click.option("--seed", type=click.IntRange(min=0), help="Of a simulated bench.")
@click.option(
    "--leave-blackbodies-on",
    is_flag=True,
    help="After a run that finishes or is stopped. An abort or an error still switches them off.",
)
@settings_option
@wire_log_option
@reporting
def command(
    output: Output,
    procedure: str,
    bench: str,
    target: Path | None,
    report: Path | None,
    dry_run: bool,
    resume: Path | None,
    simulate: bool,
    seed: int | None,
    leave_blackbodies_on: bool,
    changes: tuple[str, ...],
    wire_log: Path | None,
) -> None:
    """Carry out a procedure on a bench: acquire, record and analyse.

    PROCEDURE is a TOML or Python file, or a shipped one: practical, or monitor (until stopped).
    Ctrl-C stops after the measurement in progress, and a second one at once. Either way the
    devices are made safe. With --json, each event is one line.
    """
    from ftirlab.bench.description import BenchDescription
    from ftirlab.bench.procedure import Procedure
    from ftirlab.bench.rehearsal import rehearse
    from ftirlab.core.errors import InputError
    from ftirlab.experiment.engine import record

    steps, description = Procedure.load(procedure), BenchDescription.load(bench)
    if simulate or description.file.simulation:
        description = description.simulated(seed=seed)
    elif seed is not None:
        raise InputError(f"--seed is for simulated benches, and {bench} is a real one.")
    settings = parse_changes(changes)
    if dry_run:
        plan = rehearse(steps, description)
        output.table(("", "Step"), enumerate(plan.steps, 1))
        ending = ", and then on until stopped" if plan.endless else ""
        duration = timedelta(seconds=round(plan.seconds))
        output.say(f"\nAll within limits: {plan.frames} frames in about {duration}{ending}.")
        output.last_event({"event": "plan", **plan.to_json()})
        return
    if target is None:
        raise click.UsageError("Say where to record with -o RUN.h5, or use --dry-run.")
    terminal = Terminal(output)
    with wire_log_to(wire_log), terminal.attending() as show:
        connected = terminal.bench(description)
        summary = record(
            steps,
            connected,
            target,
            settings=settings,
            resume=resume,
            leave_blackbodies_on=leave_blackbodies_on,
            keep_readings=bool(report),
            emit=show,
        )
    terminal.conclude(summary, report)
