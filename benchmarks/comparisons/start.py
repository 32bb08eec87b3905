"""Starting: each command in a fresh process, Python's own start included, with a warm cache."""

import subprocess
import sys
from functools import partial
from pathlib import Path

from measuring import Row, best_of

COMMANDS = {
    "import numpy": [sys.executable, "-c", "import numpy"],
    "import ftirlab": [sys.executable, "-c", "import ftirlab"],
    "ftirlab --help": [Path(sys.executable).with_name("ftirlab"), "--help"],
}


def rows():
    start = partial(subprocess.run, check=True, stdout=subprocess.DEVNULL)
    numpy, *ours = best_of(*(partial(start, each) for each in COMMANDS.values()), rounds=10)
    for name, seconds in zip(list(COMMANDS)[1:], ours, strict=True):
        times = f"{1000 * seconds:.0f} ms", f"`import numpy`: {1000 * numpy:.0f} ms"
        yield Row(f"`{name}`", *times, f"{seconds / numpy:.1f}", "3 at most", seconds <= 3 * numpy)
