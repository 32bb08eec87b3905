"""``ftirlab gui``. Qt is imported only when it runs."""

import os
import sys
from pathlib import Path

import click

from ftirlab.cli.arguments import FILE, expand
from ftirlab.cli.output import Output, reporting
from ftirlab.core.errors import FtirlabError


@click.command("gui")
@click.argument("files", metavar="[FILE]...", type=FILE, nargs=-1)
@click.option("--bench", metavar="BENCH", help="Connect to this bench file, or to 'simulated'.")
@click.option("--guide", metavar="FILE", help="A teacher's version of the guided practical.")
@reporting
def command(output: Output, files: tuple[Path, ...], bench: str | None, guide: str | None) -> None:
    """Open the application: viewer, live bench, practical, replay or scanner station.

    FILE is a run, or spectrum files, perhaps with a calibration; or a roll's folder or images.
    """
    displays = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    if sys.platform == "linux" and not any(map(os.environ.get, displays)):
        raise FtirlabError("There is no display to open a window on.")
    try:
        from ftirlab_gui.application import run
    except ImportError as error:
        raise FtirlabError(
            f"Qt cannot be loaded ({error}). docs/application.md lists what it needs on Linux."
        ) from error
    run(expand(files), bench, guide)
    output.finish({})
