from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ftirlab.cli.arguments import FILE, output_option, parse_changes, report_option, settings_option
from ftirlab.cli.live import Terminal, bench_option, wire_log_option, wire_log_to
from ftirlab.cli.output import Output, reporting
from ftirlab.core.notice import Notice

if TYPE_CHECKING:
    from ftirlab.bench.rehearsal import Plan

_YEAR = 365.25 * 86400  # s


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
        _show_plan(output, rehearse(steps, description))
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


def _show_plan(output: Output, plan: "Plan") -> None:
    output.table(("", "Step"), enumerate(plan.steps, 1))
    years = plan.seconds / _YEAR
    duration = f"{years:.3g} years" if years > 2 else timedelta(seconds=round(plan.seconds))
    figures, doubts = f"{plan.frames} frames in about {duration}", []
    if plan.all_checked:
        ending = ", and then on until stopped" if plan.endless else ""
        output.say(f"\nAll within limits: {figures}{ending}.")
    else:
        output.say(f"\nThe first {plan.step_count} steps make {figures}.")
        text = (
            f"Only the first {plan.step_count} steps were checked, and the procedure goes on. A "
            "later step that is outside the limits is not sent, and ends the run."
        )
        doubts.append(Notice(text, "partly-checked", "run"))
    output.warn(doubts)
    output.last_event({"event": "plan", **plan.to_json()}, doubts)
