"""``ftirlab shortcut``."""

import re
from pathlib import Path

import click

from ftirlab.cli.arguments import FILE
from ftirlab.cli.output import Output, reporting
from ftirlab.core.errors import InputError
from ftirlab.core.shipped import locate


@click.command("shortcut")
@click.option("--bench", metavar="BENCH", help="Connect to this bench file, or to 'simulated'.")
@click.option("--guide", metavar="FILE", help="A teacher's version of the guided practical.")
@click.option("--name", default="ftirlab", show_default=True, help="What stands under the icon.")
@click.option("--folder", type=FILE, metavar="DIR", help="Put it here, and not on the desktop.")
@reporting
def command(
    output: Output, bench: str | None, guide: str | None, name: str, folder: Path | None
) -> None:
    """Put a shortcut to the window on the desktop.

    It starts this installation of ftirlab, so make it again if you move that.
    """
    import platformdirs

    from ftirlab_gui.shortcut import make_shortcut

    if not name.strip(". ") or re.search(r'[\\/:*?"<>|\0-\x1f]', name):
        raise InputError(f"{name!r} cannot be a file's name. Leave out \\ / : * ? \" < > and |.")
    arguments = []
    for flag, kind, given in (("--bench", "benches", bench), ("--guide", "guides", guide)):
        if given:
            found = locate(kind, given)
            arguments += [flag, str(found.absolute()) if Path(given).is_file() else given]
    shortcut = make_shortcut(folder or platformdirs.user_desktop_path(), name, arguments)
    output.say(f"Wrote {shortcut}. Double-click it to open ftirlab.")
    output.finish({"output": shortcut})
