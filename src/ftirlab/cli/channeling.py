from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ftirlab.cli import arguments
from ftirlab.cli.arguments import FILE
from ftirlab.cli.batch import require_success, run_with_progress, warnings_of, worker_options
from ftirlab.cli.output import Output, reporting
from ftirlab.cli.settings_flags import SettingsCommand

if TYPE_CHECKING:
    from ftirlab.jobs.channeling import Request


@click.command(
    "channeling", cls=SettingsCommand, model="ftirlab.analysis.channeling.options:ChannelingOptions"
)
@click.argument("files", metavar="FILE...", type=FILE, nargs=-1, required=True)
@click.option("--block", metavar="NAME", help="Which spectrum, if the file has several.")
@click.option("--unit", help="Of the values, like absorbance, if the file does not say.")
@click.option("--transmittance", type=FILE, help="A model of the lines. Default: mask them.")
@click.option("--start", type=FILE, metavar="sfit4.ctl", help="Begin with this file's beams.")
@click.option("--band", type=click.IntRange(1), help="SFIT4's number of a window. Default: all.")
@arguments.output_option(
    "DIR",
    "For the corrected spectrum, beams.ctl and report.html; of several files, also series.csv.",
    required=False,
    names=("corrected.csv", "beams.ctl", "report.html"),
)
@worker_options
@reporting
def command(
    output: Output,
    files: tuple[Path, ...],
    block: str | None,
    unit: str | None,
    transmittance: Path | None,
    start: Path | None,
    band: int | None,
    target: Path | None,
    workers: int | None,
    cluster: str | None,
    timeout: float | None,
    **options: Any,
) -> None:
    """Find, fit and remove the fringes of parallel surfaces in the beam.

    The fringes of a film or a cell give its thickness. Several files give a series, which shows
    whether a fringe is stable. Of an SFIT4 pbpfile, the observed spectrum is fitted over the
    modelled one.
    """
    from ftirlab.analysis.channeling.options import ChannelingOptions
    from ftirlab.core.settings import validate
    from ftirlab.jobs.channeling import Request

    chosen = arguments.given(**options)
    validate(ChannelingOptions, chosen, "channeling")  # once, and not for each file
    request = Request(block, unit, transmittance, start, band, chosen)
    paths = arguments.expand(files)
    if len(paths) == 1:
        _one(output, paths[0], request, target)
    else:
        _series(output, paths, request, target, workers=workers, cluster=cluster, timeout=timeout)


def _one(output: Output, path: Path, request: "Request", target: Path | None) -> None:
    from ftirlab.analysis.channeling.wording import beam_table, remarks
    from ftirlab.jobs.channeling import fit_file, write_results

    result = fit_file(path, request)
    for each in result.windows:
        if len(result.windows) > 1:
            output.say(each.title)
        if each.fit.beams:
            table = beam_table(each.fit)
            output.table(table.headings, table.rows)
        output.say("\n".join(["", *remarks(each.fit), ""]))
    document, warnings = result.to_json(), result.warnings
    if target:
        corrected, more = write_results(result, target)
        document |= {"output": target, "corrected": corrected, "report": target / "report.html"}
        warnings += more
        output.say(
            f"In {target}: {corrected.name}, which is corrected within the range; beams.ctl, for "
            "the spectrum as it was; and report.html."
        )
    output.finish(document, warnings)


def _series(
    output: Output, paths: list[Path], request: "Request", target: Path | None, **how: Any
) -> None:
    from ftirlab.core.writing import require_replaceable
    from ftirlab.jobs.channeling.many import fit_one_of_many, jobs_for
    from ftirlab.jobs.channeling.series import Series

    if target:
        require_replaceable(target / "series.csv")
    work, jobs = partial(fit_one_of_many, request.absolute()), jobs_for(paths, target)
    results = run_with_progress(output, work, jobs, describe=_describe, overwrite=True, **how)
    series, warnings = Series(results), warnings_of(results)
    if series.fringes:
        table = series.overview()
        output.say()
        output.table(table.headings, table.rows)
    document: dict[str, Any] = {
        "results": [
            {"file": each.job.source, "status": each.status, "error": each.error, **each.summary}
            for each in results
        ],
        "fringes": series.to_json(),
        "upper_limit": max((each.summary["upper_limit"] for each in series.done), default=None),
        "done": len(series.done),
        "failed": len(series.failed),
    }
    if target:
        series.write(target, warnings)
        document |= {"output": target, "report": target / "report.html"}
        output.say(f"In {target}: series.csv, report.html, and a folder for each file.")
    output.finish(document, warnings)
    require_success(results)


def _describe(summary: dict[str, Any]) -> str:
    if not summary["beams"]:
        return f"no fringe above {1000 * summary['upper_limit']:.2g} per mille"
    beam = summary["beams"][0]
    text = (
        f"{1000 * beam['amplitude']['value']:.3g} per mille at {beam['period']['value']:.5g} cm-1"
    )
    return f"{text}, {beam['thickness']['value']:.5g} um thick" if beam["thickness"] else text
