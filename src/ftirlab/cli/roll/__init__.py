"""``ftirlab roll``: the scanner station."""

import click

from ftirlab.cli.roll import catalog, digitize, recalibrate, scan, validate


@click.group(
    "roll", commands=[each.command for each in (scan, digitize, recalibrate, validate, catalog)]
)
def command() -> None:
    """Scan paper rolls, and turn them into calibrated spectra.

    Each of these commands takes --json.
    """
