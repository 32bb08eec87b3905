from pathlib import Path

import click

from ftirlab.cli.arguments import FILE, output_option, protect
from ftirlab.cli.output import Output, reporting


@click.command("convert")
@click.argument("file", type=FILE)
@output_option("OUT", "Its extension names the format: .csv")
@click.option("--block", metavar="NAME", help="As listed by 'info'. Default: the most processed.")
@reporting
def command(output: Output, file: Path, target: Path, block: str | None) -> None:
    """Write a spectrum in another format."""
    from ftirlab.cli.info import describe
    from ftirlab.formats import read, write

    protect(target, [file])
    data = read(file, block)
    write(target, data)
    output.say(f"Wrote {target}.")
    output.finish({"file": target, **describe(data)}, data.warnings)
