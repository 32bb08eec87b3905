"""The flags by which a command takes an oscilloscope's trace."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ftirlab.cli.arguments import NUMBER, ONE_FILE, options
from ftirlab.core.errors import InputError

if TYPE_CHECKING:
    from ftirlab.core.interferogram import Interferogram

laser_options = options(
    click.option(
        "--laser", type=ONE_FILE, metavar="FILE", help="The laser's channel of an oscilloscope."
    ),
    click.option(
        "--laser-wavelength", type=NUMBER, metavar="NM", help="In vacuum; helium-neon is 632.99."
    ),
    click.option("--laser-block", metavar="NAME", help="Its column, if that file has several."),
)


@dataclass(frozen=True)
class LaserChannel:
    path: Path | None
    wavelength: float | None
    block: str | None

    def resample(
        self, detector: Path, block: str | None, reading: Mapping[str, Any]
    ) -> "Interferogram | None":
        """None if no flag of the laser was given. ``reading`` holds the flags for other files."""
        from ftirlab.analysis.laser import interferogram_by_laser
        from ftirlab.formats.text.traces import read_channels

        if self == LaserChannel(None, None, None):
            return None
        if self.path is None or self.wavelength is None:
            raise InputError("An oscilloscope's trace needs both --laser and --laser-wavelength.")
        if reading:
            raise InputError(f"--{next(iter(reading))} does not go with --laser. Leave it out.")
        channels = read_channels(detector, self.path, block, self.block)
        return interferogram_by_laser(*channels, self.wavelength, str(detector))
