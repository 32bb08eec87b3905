from pathlib import Path

import click

from ftirlab.cli.arguments import FILE, output_option, parse_changes, settings_option
from ftirlab.cli.output import Output, reporting


@click.command("replay")
@click.argument("run", metavar="RUN.h5", type=FILE)
@output_option("DIR", "Write a report, the results and the radiances here.", False)
@settings_option
@reporting
def command(output: Output, run: Path, target: Path | None, changes: tuple[str, ...]) -> None:
    """Analyse a recorded run again, as it was or with other settings.

    The recording is never changed. An interrupted one can be replayed as it is.
    """
    from ftirlab.workflows.replaying import replay

    analysis = replay(
        run, parse_changes(changes), progress=lambda frames: output.progress(frames, "Replaying")
    )
    document = {"frames": analysis.frames, "results": analysis.results}
    output.say(f"{analysis.title}: {analysis.frames} frames.\n")
    output.results(analysis.results)
    if target:
        document["report"] = analysis.write_report(target)
        output.say(f"\nReport: {document['report']}")
    output.finish(document, analysis.warnings)
