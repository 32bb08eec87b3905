"""Options and output that the commands for many inputs share."""

from __future__ import annotations

import sys
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from typing import TYPE_CHECKING, Any

import click

from ftirlab.cli.arguments import DURATION, options
from ftirlab.cli.output import Output
from ftirlab.core.notice import Notice, warnings_from_json

if TYPE_CHECKING:
    from ftirlab.jobs.batch import Job, JobResult, Work

worker_options = options(
    click.option(
        "--workers",
        type=click.IntRange(1),
        metavar="N",
        help="Work on this many inputs at a time. Default: one for each core.",
    ),
    click.option(
        "--cluster", metavar="ADDRESS", help="Run on this Dask cluster, like tcp://host:8786."
    ),
    click.option(
        "--timeout", type=DURATION, help="End a job after this long, like 10min. Default: 2h."
    ),
)
batch_options = options(
    worker_options,
    click.option("--overwrite", is_flag=True, help="Make finished outputs of a batch again."),
)


def run_and_report(
    output: Output,
    work: Work,
    jobs: Sequence[Job],
    *,
    describe: Callable[[dict[str, Any]], str],
    warnings: Sequence[str] = (),
    **how: Any,
) -> None:
    """Print a line as each job ends, then one document. If any job failed, so does the command.

    ``how`` goes to `run_batch`.
    """
    results = run_with_progress(output, work, jobs, describe=describe, **how)
    found = Counter(result.status for result in results)
    counts = {status: found[status] for status in ("done", "skipped", "failed")}
    output.say(", ".join(f"{count} {status}" for status, count in counts.items()) + ".")
    if counts["skipped"]:
        output.say("Add --overwrite to make finished outputs again.")
    output.finish(
        {**counts, "jobs": list(map(_entry, results))}, [*warnings, *warnings_of(results)]
    )
    require_success(results)


def run_with_progress(
    output: Output,
    work: Work,
    jobs: Sequence[Job],
    *,
    describe: Callable[[dict[str, Any]], str],
    **how: Any,
) -> list[JobResult]:
    """Print a line as each job ends. The results are in the order of the jobs."""
    from ftirlab.jobs.batch import run_batch

    running = run_batch(work, jobs, on_slow=_name_slow_job, **how)
    ended: dict[Job, JobResult] = {}
    try:
        with closing(running):
            for result in _with_progress(running, len(jobs)):
                ended[result.job] = result
                _announce(output, result, describe)
    except KeyboardInterrupt:
        output.warn(
            [
                Notice(
                    f"{len(ended)} of {len(jobs)} have ended. Repeat the command to go on.",
                    code="interrupted",
                    source="batch",
                )
            ]
        )
        raise
    return [ended[job] for job in jobs]


def warnings_of(results: Sequence[JobResult]) -> list[str]:
    return [notice for each in results for notice in _warnings(each)]


def require_success(results: Sequence[JobResult]) -> None:
    if failed := [result.job.source for result in results if result.status == "failed"]:
        names = ", ".join(map(str, failed[:5])) + (", ..." if len(failed) > 5 else "")
        raise click.ClickException(f"{len(failed)} of {len(results)} failed: {names}")


def _announce(output: Output, result: JobResult, describe: Callable[[dict[str, Any]], str]) -> None:
    source, target = result.job.source, result.job.target
    if result.status == "failed":
        click.secho(f"{source} failed: {result.error}", err=True, fg="red")
    elif result.status == "skipped":
        output.say(f"{source}: skipped, since {target} is finished.")
    else:
        place = "" if target == source else f" -> {target}"
        output.say(f"{source}{place}: {describe(result.summary)}")


def _name_slow_job(job: Job, seconds: float) -> None:
    print(f"{job.source} has not ended after {seconds:.0f} s.", file=sys.stderr, flush=True)


def _warnings(result: JobResult) -> Sequence[str]:
    found = warnings_from_json({"warnings": (), **result.summary})
    return [notice.reworded(f"{result.job.source}: {notice}") for notice in found]


def _entry(result: JobResult) -> dict[str, Any]:
    job = result.job
    own = {"file": job.source, "output": job.target, "status": result.status}
    return {**own, "error": result.error, **result.summary}


def _with_progress(results: Iterator[JobResult], total: int) -> Iterator[JobResult]:
    """On a terminal, a bar shows while a result is awaited, and makes way for its line."""
    if not (sys.stderr and sys.stderr.isatty()):
        yield from results
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    progress = Progress(*columns, console=Console(stderr=True), transient=True)
    task = progress.add_task("Working", total=total)
    for _ in range(total):
        with progress:
            result = next(results)
        progress.advance(task)
        yield result
    yield from results  # nothing, but it lets the batch tidy up
