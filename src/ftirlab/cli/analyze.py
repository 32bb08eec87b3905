from pathlib import Path
from typing import Any

import click

from ftirlab.cli.arguments import FILE, REPORT_FILES, output_option, parse_changes, settings_option
from ftirlab.cli.output import Output, reporting


@click.command("analyze")
@click.argument("practical", metavar="PRACTICAL.toml")
@output_option(
    "DIR", "Write a report, the results and the radiances here.", False, names=REPORT_FILES
)
@click.option("--folder", type=FILE, metavar="DIR", help="Where the spectra are, if elsewhere.")
@settings_option
@reporting
def command(
    output: Output,
    practical: str,
    target: Path | None,
    folder: Path | None,
    changes: tuple[str, ...],
) -> None:
    """Run the whole practical on exported spectra.

    The TOML file says which spectrum is which:

    \b
      blackbodies = [
          { file = "cold.dpt", temperature = "2C" },
          { file = "warm.dpt", temperature = "40C" },
          { file = "hot.dpt", temperature = "80C" },
      ]
      [surfaces]
      wall = "wall.dpt"
      [pairs]
      sky = { sample = "sky_gas.dpt", background = "sky_empty.dpt" }
      [analysis.gas]
      path_length = 0.26
    """
    from ftirlab.experiment.practical import analyze

    analysis = analyze(practical, parse_changes(changes), folder=folder)
    document: dict[str, Any] = {"results": analysis.results}
    output.results(analysis.lines)
    if target:
        document |= {"output": target, "report": analysis.write_report(target)}
    output.say(f"\nReport: {document['report']}" if target else "\nFor a report, add: -o results")
    output.finish(document, analysis.warnings)
