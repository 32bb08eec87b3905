from itertools import count
from pathlib import Path

import click

from ftirlab.cli.arguments import REPORT_FILES, output_option
from ftirlab.cli.live import Terminal
from ftirlab.cli.output import Output, reporting


@click.command("demo")
@output_option(
    "DIR",
    "Where to write run.h5 and report.html. Default: a new folder, demo.",
    False,
    names=REPORT_FILES,
)
@click.option("--seed", type=click.IntRange(min=0), default=1, help="Chooses the unknowns.")
@reporting
def command(output: Output, target: Path | None, seed: int) -> None:
    """Run the ammonia practical on the simulated bench.

    Sets five blackbodies, calibrates, measures surfaces and a cell of ammonia, and prints each
    result beside the simulator's truth.
    """
    from ftirlab.core.report_parts import Section
    from ftirlab.experiment.demo import checks_table, run_demo

    names = (Path("demo" if number == 1 else f"demo-{number}") for number in count(1))
    folder = target or next(name for name in names if not name.exists())
    terminal = Terminal(output, quiet=True)
    with terminal.attending() as show:
        summary, checks = run_demo(folder / "run.h5", seed, show, terminal.control)
        terminal.show_activity("Writing the report")
        table, analysis = checks_table(checks), summary.analysis
        report = analysis.write_report(folder, [Section("Beside the simulator's truth", [table])])
    output.table(table.headings, table.rows)
    output.say(f"\nOpen {report} in a browser. The recording is {summary.path}.")
    document = {
        "results": analysis.results,
        "checks": checks,
        "output": folder,
        "run": summary.path,
        "report": report,
    }
    output.finish(document, analysis.warnings)
