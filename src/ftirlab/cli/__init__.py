"""The command line. Each command is a module, which imports the science only when it runs."""

import os
import sys
from importlib import import_module
from typing import Any

import click

from ftirlab._version import __version__
from ftirlab.cli.collector import leave_imports_alone
from ftirlab.cli.console import spell_out_missing_characters

_SECTIONS = {
    "Start here": ("gui", "shortcut", "demo"),
    "Work with files": (
        "analyze", "calibrate", "radiance", "temperature", "emissivity", "absorbance", "gas",
        "channeling", "transform", "correct-axis", "convert", "info",
    ),
    "Run a bench": ("doctor", "run", "safe", "watch", "simulate", "replay", "recover"),
    "Clean spectra": ("clean", "airs"),
    "Paper rolls": ("roll", "reference"),
    "For teachers": ("answer-key",),
}  # fmt: skip
_PLUGGED_IN = ("gui", "shortcut")
_SHORT_LIVED = {*_SECTIONS["Work with files"], "demo", "replay"}


class _Commands(click.Group):
    """Ours, and those registered under the entry points ``ftirlab.commands``."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        from ftirlab.core.plugins import registered

        return list(dict.fromkeys([*_built_in(), *registered("commands")]))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name in _built_in():
            found: click.Command = import_module(
                f"ftirlab.cli.{cmd_name.replace('-', '_')}"
            ).command
            return found
        from ftirlab.core.plugins import load_plugin, registered

        return load_plugin("commands", cmd_name) if cmd_name in registered("commands") else None

    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        names = self.list_commands(ctx) if args[0] not in _built_in() else args
        if args[0] not in names and not args[0].startswith("-"):
            from difflib import get_close_matches

            close = "".join(f" Did you mean '{x}'?" for x in get_close_matches(args[0], names, 1))
            ctx.fail(f"There is no command '{args[0]}'.{close}")
        return super().resolve_command(ctx, args)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        commands = {name: self.get_command(ctx, name) for name in self.list_commands(ctx)}
        for title, names in {**_SECTIONS, "More": tuple(commands)}.items():
            found = [(name, commands.pop(name, None)) for name in names]
            if rows := [(name, each.get_short_help_str(70)) for name, each in found if each]:
                with formatter.section(title):
                    formatter.write_dl(rows)


def _built_in() -> list[str]:
    return [name for names in _SECTIONS.values() for name in names if name not in _PLUGGED_IN]


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="ftirlab")
def ftirlab() -> None:
    """Run an infrared lab: drive a bench, calibrate, and fit temperatures and gases.

    Wavenumbers are in cm-1. Write temperatures with their unit: 40C or 313.15K.
    """


def main() -> None:
    # Our matrices are small, and BLAS's idle threads would take the second core from real work.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if _SHORT_LIVED.intersection(sys.argv[1:2]):
        leave_imports_alone()
    spell_out_missing_characters()
    ftirlab(prog_name="ftirlab", windows_expand_args=False)
