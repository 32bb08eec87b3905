from pathlib import Path

import click

from ftirlab.cli import arguments
from ftirlab.cli.output import Output, reporting
from ftirlab.core.notice import Notice, notices


@click.command("catalog")
@click.argument("folder", type=arguments.FILE)
@arguments.output_option("DIR", "A new folder for the archive, or an archive to renew.")
@click.option("--title", help="The heading of the page.")
@click.option("--credit", help="Whom to name, for spectra that do not say so themselves.")
@click.option("--licence", "--license", "licence", help='Likewise their terms, like "CC BY 4.0".')
@reporting
def command(output: Output, folder: Path, target: Path, **options: str | None) -> None:
    """Make an offline web archive of all the results below a folder."""
    from ftirlab.report.catalog import write_catalog
    from ftirlab.rolls.freshness import MAYBE_OUTDATED

    catalog = write_catalog(folder, target, **arguments.given(**options))
    output.say(f"Spectra archived: {len(catalog.entries)}. Open {catalog.page} in a browser.")
    spectra = [
        {"folder": entry.folder, "title": entry.title, "range": entry.band}
        for entry in catalog.entries
    ]
    broken = [{"folder": name, "reason": why} for name, why in catalog.broken.items()]
    left_out = [
        Notice(f"{name} cannot be shown. {why}", "broken-roll", "roll")
        for name, why in catalog.broken.items()
    ]
    doubted = [
        notice.about(entry.folder)
        for entry in catalog.entries
        for notice in notices(entry.housekeeping.warnings or ())
        if notice.code == MAYBE_OUTDATED
    ]
    output.finish(
        {"output": target, "report": catalog.page, "spectra": spectra, "broken": broken},
        [*left_out, *doubted],
    )
