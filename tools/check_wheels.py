"""Ask the package index whether everything that ftirlab needs comes ready-made for other systems.

A user without a compiler can install only wheels. Nothing is installed here.

.venv/bin/python tools/check_wheels.py     after `python start.py lint`, which installs uv
"""

import os
import subprocess
import sys
from pathlib import Path

from uv import find_uv_bin

ROOT = Path(__file__).resolve().parent.parent
SYSTEMS = {"Windows": "x86_64-pc-windows-msvc", "macOS": "aarch64-apple-darwin"}
MACOS = {"MACOSX_DEPLOYMENT_TARGET": "15.0"}  # pyhdf has no wheel for older ones
PYTHONS = ("3.11", "3.13")


def lacking(platform: str, python: str) -> str:
    """The resolver's complaint, if it has one. Unlike pip, uv follows that system's markers."""
    command = [
        *(find_uv_bin(), "pip", "compile", "pyproject.toml", "--extra=airs", "--extra=cluster"),
        *("--python-platform", platform, "--python-version", python, "--python", sys.executable),
        *("--only-binary", ":all:", "--quiet"),
    ]
    outcome = subprocess.run(
        command, cwd=ROOT, env=os.environ | MACOS, capture_output=True, encoding="utf-8"
    )
    return outcome.stderr if outcome.returncode else ""


if __name__ == "__main__":
    for system, platform in SYSTEMS.items():
        for python in PYTHONS:
            if complaint := lacking(platform, python):
                sys.exit(f"On {system} with Python {python}, a wheel is missing:\n{complaint}")
            print(f"On {system} with Python {python}, every dependency has a wheel.")
