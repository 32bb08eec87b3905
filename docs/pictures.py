"""Makes the manual's picture of each method, and of the report, anew.

    python docs/pictures.py

A method's picture is what its example in the gallery draws. The report needs Chromium.
"""

import os
import runpy
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import matplotlib
from matplotlib import pyplot
from PIL import Image

DOCS = Path(__file__).resolve().parent
NO_METHOD = {"bench"}
QUIET_BROWSER = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --hide-scrollbars"
)


def draw_methods() -> None:
    matplotlib.use("agg")
    pyplot.show = lambda: None
    for example in sorted((DOCS / "examples").glob("*.py")):
        if (name := example.stem.partition("_")[2]) not in NO_METHOD:
            runpy.run_path(str(example))
            pyplot.savefig(picture := DOCS / "images" / f"method-{name}.png", dpi=100)
            pyplot.close("all")
            shrink(picture)


def photograph_report() -> None:
    browser = shutil.which("chromium") or sys.exit("The report's picture needs Chromium.")
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    picture = DOCS / "images" / "report.png"
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([sys.executable, "-m", "ftirlab", "demo"], cwd=folder, check=True)
        options = [f"--user-data-dir={folder}/browser", "--window-size=1000,1250", *as_root]
        page = Path(folder, "demo", "report.html").as_uri()
        command = [browser, *QUIET_BROWSER.split(), *options, f"--screenshot={picture}", page]
        subprocess.run(command, check=True, capture_output=True)
    shrink(picture)


def shrink(picture: Path) -> None:
    """A plot has few colours, and with a palette it takes a third of the room."""
    with Image.open(picture) as image:
        smaller = image.convert("RGB").quantize(256, dither=Image.Dither.NONE)
    smaller.save(picture, optimize=True)


if __name__ == "__main__":
    draw_methods()
    photograph_report()
