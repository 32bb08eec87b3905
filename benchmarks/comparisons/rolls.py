"""Digitizing a drawn roll with upticks and ten red notes, beside the recipe of Makkor et al.

Both start from the same TIFF file. The recipe ends with the pen's row in each column; ours also
calibrates the axis. The error is that of the row, as a share of full scale. The largest roll
takes 1.3 GB of temporary space.
"""

import tempfile
from pathlib import Path

import cv2
import numpy as np
import tifffile
from measuring import Row, best_of, watched
from real_roll import rms
from support import FTIRLAB

from ftirlab.pipeline.roll import Digitizer
from ftirlab.rolls.project import RollProject
from ftirlab.rolls.references import built_in_reference
from ftirlab_simulators.paper_roll import PaperRoll


def draw(path, width, height):
    """A raw TIFF, filled block by block. Returns the roll and its range."""
    band = (2850, 2850 + (width - PaperRoll.zero_stretch) * PaperRoll.per_pixel)
    truth = built_in_reference(*band).crop(band)
    values = truth.values / truth.values.max()
    roll = PaperRoll(truth.wavenumber, values, height=height, red_notes=10)
    image = tifffile.memmap(path, shape=(height, roll.width, 3), dtype=np.uint8, photometric="rgb")
    for left in range(0, roll.width, 2048):
        image[:, left : left + 2048] = roll.read(left, left + 2048)
    image.flush()
    return roll, band


def papers_recipe(path):
    """As the paper describes it, on the whole image at once."""
    image = cv2.imread(str(path))
    red = cv2.inRange(cv2.cvtColor(image, cv2.COLOR_BGR2HSV), (0, 100, 100), (10, 255, 255))
    grey = cv2.cvtColor(cv2.bitwise_and(image, image, mask=red), cv2.COLOR_BGR2GRAY)
    rows, columns = np.nonzero(cv2.GaussianBlur(grey, (13, 13), 0) > 27)
    count, total = np.bincount(columns), np.bincount(columns, rows)
    seen = np.flatnonzero(count)
    return np.interp(np.arange(image.shape[1]), seen, total[seen] / count[seen])


def beside_the_recipe(path):
    roll, band = draw(path, 20_000, 4000)
    found = {}

    def ours():
        with Digitizer() as digitizer:
            found["trace"] = digitizer.run(RollProject(tiles=[path], range=band)).trace

    seconds, recipe_seconds = best_of(ours, lambda: found.update(rows=papers_recipe(path)))
    columns = found["trace"].column
    assert columns.size > 0.99 * roll.width
    error, recipe_error = (
        rms(rows - roll.row_at(columns)) / roll.full_scale
        for rows in (found["trace"].row, found["rows"][columns])
    )
    yield Row(
        "A roll with red notes, rms error",
        f"{error:.2%}",
        f"the paper's recipe: {recipe_error:.2%}",
        f"{error / recipe_error:.3f} of its error",
        "0.1 at most",
        error <= 0.1 * recipe_error,
    )
    yield Row(
        "A roll of 20 000 x 4000 pixels",
        f"{seconds:.2f} s",
        f"the paper's recipe: {recipe_seconds:.2f} s",
        f"{seconds / recipe_seconds:.1f} of its time",
        "3 at most",
        seconds <= 3 * recipe_seconds,
    )


def whole_command(path, width):
    _, (low, high) = draw(path, width, 6000)
    options = ["--range", f"{low}:{high:.0f}", "-o", path.with_name(str(width))]
    return watched([*FTIRLAB, "roll", "digitize", path, *options])


def largest(path):
    (quarter, _), (seconds, memory) = (whole_command(path, width) for width in (17_500, 70_000))
    yield Row(
        "A roll of 70 000 x 6000, the whole command",
        f"{seconds:.1f} s, {memory:.0f} MiB",
        f"a quarter of its length: {quarter:.1f} s",
        f"{seconds / quarter:.1f} of its time",
        "4 at most, under 1 GiB",
        seconds <= 4 * quarter and memory < 1024,
    )


def rows():
    for part in (beside_the_recipe, largest):
        with tempfile.TemporaryDirectory() as folder:
            yield from part(Path(folder, "roll.tif"))
