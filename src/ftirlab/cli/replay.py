from functools import partial
from pathlib import Path
from typing import Any

import click

from ftirlab.cli.arguments import (
    FILE,
    REPORT_FILES,
    expand,
    output_option,
    parse_changes,
    settings_option,
)
from ftirlab.cli.batch import batch_options, run_and_report
from ftirlab.cli.output import Output, reporting
from ftirlab.core.errors import InputError


@click.command("replay")
@click.argument("runs", metavar="RUN.h5...", type=FILE, nargs=-1, required=True)
@output_option(
    "DIR", "Write a report, the results and the radiances here.", False, names=REPORT_FILES
)
@settings_option
@batch_options
@reporting
def command(
    output: Output,
    runs: tuple[Path, ...],
    target: Path | None,
    changes: tuple[str, ...],
    **batch: Any,
) -> None:
    """Analyse a recorded run again, as it was or with other settings.

    The recording is never changed. An interrupted one can be replayed as it is. Several runs
    each get a folder within DIR.
    """
    paths = expand(runs)
    if len(paths) == 1 and not batch["cluster"] and batch["timeout"] is None:
        _replay_one(output, paths[0], target, changes)
        return
    if target is None:
        raise InputError("Name a folder for the results with -o.")
    from ftirlab.jobs.replays import is_replayed, replay_in_batch, replay_job

    settings = parse_changes(changes)
    run_and_report(
        output,
        partial(replay_in_batch, settings=settings),
        [replay_job(path, target) for path in paths],
        is_done=partial(is_replayed, settings=settings),
        describe=lambda summary: f"{summary['title']}, {summary['frames']} frames",
        **batch,
    )


def _replay_one(output: Output, run: Path, target: Path | None, changes: tuple[str, ...]) -> None:
    from ftirlab.experiment.replay import replay, require_settings_to_work

    settings = parse_changes(changes)
    analysis = replay(run, settings, progress=lambda frames: output.progress(frames, "Replaying"))
    require_settings_to_work(analysis, run, settings)
    document = {"frames": analysis.frames, "results": analysis.results}
    about = ", ".join(filter(None, analysis.facts))
    output.say(f"{analysis.title} ({about}): {analysis.frames} frames.\n")
    output.results(analysis.lines)
    if target:
        document |= {"output": target, "report": analysis.write_report(target)}
        output.say(f"\nReport: {document['report']}")
    output.finish(document, analysis.warnings)
