"""Rolls with notes in the pen's ink across their deepest lines, drawn by matplotlib's Agg.

Nothing here comes from our simulator: the renderer, the pens and the hands are all different.
"""

from dataclasses import dataclass
from itertools import pairwise

import cv2
import numpy as np
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.path import Path
from matplotlib.textpath import TextPath
from matplotlib.transforms import Affine2D
from scipy.ndimage import gaussian_filter1d
from scipy.signal import find_peaks

PAPER, RULING, INK = np.array([244, 232, 190]), np.array([190, 160, 100]), np.array([215, 50, 55])
PENS = ("even", "fading", "trembling")


class ArraySheet:
    """A picture that is already in memory."""

    def __init__(self, pixels, name="image"):
        self.pixels, self.name = pixels, name
        self.height, self.width = pixels.shape[:2]

    def read(self, left, right, step=1):
        return self.pixels[::step, left:right:step]


@dataclass
class Line:
    """An absorption line in pixels: its tip, the row of its shoulders, and its width."""

    column: int
    tip: float
    top: float
    width: float

    def row(self, share):
        return self.top + share * (self.tip - self.top)


def wander(random, count, smoothness):
    """A smooth random curve of unit size."""
    curve = gaussian_filter1d(random.normal(size=count + 600), smoothness, mode="wrap")
    return curve[:count] / curve.std()


def scribble(random, line, row):
    heading = random.uniform(-0.6, 0.6) + random.uniform(0.5, 1.5) * wander(random, 300, 14)
    points = np.cumsum(np.c_[np.cos(heading), np.sin(heading)], axis=0)
    points *= line.width / random.uniform(8, 30)
    return [points - points[150] + (line.column, line.row(random.uniform(0, 0.7)))]


def wave(random, line, row):
    """Long and tall, and never turning back: it cuts the continuum as if it had lines itself."""
    across = np.linspace(-1, 1, 300) * line.width * random.uniform(4, 12)
    swing = line.width * random.uniform(1, 3.5) * wander(random, 300, random.uniform(10, 30))
    return [np.c_[line.column + across, line.row(random.uniform(0, 0.3)) + swing]]


def zigzag(random, line, row):
    along = np.linspace(-1, 1, 400)
    swing = np.sin(along * random.uniform(8, 20)) * line.width * random.uniform(0.4, 1.2)
    across = along * line.width * random.uniform(2, 4) + random.uniform(-0.5, 0.5) * swing
    return [np.c_[line.column + across, line.row(random.uniform(0, 0.6)) + swing]]


def ring(random, line, row):
    """Round the tip, the waist, or the whole line."""
    share = random.choice([1, 1, 0.5, 0.1])
    turn = random.uniform(0, 7) + np.linspace(0, random.uniform(6.1, 7), 300)
    radius = line.width * random.uniform(1.2, 3) * (1 + 0.04 * wander(random, 300, 25))
    tall = random.uniform(0.8, 1.6)
    if share == 0.5 and random.random() < 0.5:
        tall = 0.62 * (line.tip - line.top) / radius.mean()
    circle = np.c_[radius * np.cos(turn), tall * radius * np.sin(turn)]
    return [circle + np.array([line.column, line.row(share)])]


def underline(random, line, row):
    across = np.linspace(-1, 1, 200) * line.width * random.uniform(1.5, 5)
    level = line.row(random.uniform(0.15, 1)) + random.uniform(-0.15, 0.15) * across
    return [np.c_[line.column + across, level + 1.5 * wander(random, 200, 20)]]


def baseline(random, line, row):
    """From shoulder to shoulder. Half of them end within the trace, and show no loose end."""
    reach = (line.width * random.uniform(1.5, 5, 2)).astype(int)
    left, right = max(line.column - reach[0], 0), min(line.column + reach[1], len(row) - 1)
    left += np.argmin(row[left : line.column])
    right = line.column + np.argmin(row[line.column : right])
    along = np.linspace(0, 1, 200) if random.random() < 0.5 else np.linspace(-0.3, 1.3, 200)
    shake = 1.5 * wander(random, 200, 20) * np.sin(np.pi * along)
    level = row[left] + along * (row[right] - row[left])
    return [np.c_[left + along * (right - left), level + shake]]


def arrow(random, line, row):
    """At the tip, or through a flank."""
    share = random.choice([1, random.uniform(0.2, 0.9)])
    point, angle = np.array([line.column, line.row(share)]), random.uniform(-0.6, np.pi + 0.6)
    barbs = ((0, random.uniform(3, 7)), (0.45, 0.9), (-0.45, 0.9))
    return [
        np.array([point, point + size * line.width * np.array([np.cos(to), np.sin(to)])])
        for to, size in ((angle + turn, size) for turn, size in barbs)
    ]


def tick(random, line, row):
    """Upright, on the trace beside the line, or beneath its tip."""
    column = int(np.clip(line.column + random.choice([-2, 0, 2]) * line.width, 0, len(row) - 1))
    along = np.array([random.choice([0, -1]), 1]) * line.width * random.uniform(1.5, 3)
    return [np.c_[column + random.uniform(-0.05, 0.05) * along, row[column] + along]]


def digits(random, line, row):
    """Set in outline and filled, so that they are no strokes at all."""
    text = TextPath(
        (0, 0), str(random.integers(100, 3000)), size=line.width * random.uniform(1.6, 3)
    )
    centred = Affine2D().translate(*-text.vertices.mean(axis=0)).scale(1, -1)
    placed = centred.rotate(random.uniform(-0.3, 0.3))
    return [text.transformed(placed.translate(line.column, line.row(random.uniform(0, 1))))]


NOTES = {
    each.__name__: each
    for each in (scribble, wave, zigzag, ring, underline, baseline, arrow, tick, digits)
}


class Layer:
    """Ink that is yet to be laid on paper."""

    def __init__(self, width, height):
        self._canvas, self._height = RendererAgg(width, height, 72), height

    def stroke(self, shape, width, density=1.0):
        style, filled = self._canvas.new_gc(), isinstance(shape, Path)
        style.set_linewidth(0 if filled else width)
        style.set_capstyle("round")
        style.set_joinstyle("round")
        style.set_snap(False)
        style.set_foreground((density, 0, 0))
        path = shape if filled else Path(shape)
        path.should_simplify = False
        to_pixels = Affine2D().translate(0.5, 0.5).scale(1, -1).translate(0, self._height)
        self._canvas.draw_path(style, path, to_pixels, (density, 0, 0) if filled else None)

    def record(self, row, pen, width):
        """Any but an even pen leaves a paler and a thinner line where it is fast."""
        points = np.c_[np.arange(len(row)), row]
        speed = np.abs(np.diff(gaussian_filter1d(row, 1)))
        grade = np.zeros(len(speed)) if pen == "even" else np.round(np.log1p(speed) * 2)
        cuts = [0, *(np.flatnonzero(np.diff(grade)) + 1), len(grade)]
        for first, last in sorted(pairwise(cuts), key=lambda cut: -grade[cut[0]]):
            fading = min(grade[first] / 8, 1)
            self.stroke(points[first : last + 1], width * (1 - 0.2 * fading), 1 - 0.55 * fading)

    def annotate(self, random, row, notes, width, hand=None):
        """Each note goes across one line, the deepest first.

        The hand's width is ``hand`` times the pen's. Without it, half the notes are as wide.
        """
        tips, shape = find_peaks(row, prominence=0.03 * np.ptp(row), width=1)
        usual = float(np.clip(np.median(shape["widths"]), 5 * width, 9 * width))
        for kind, k in zip(notes, np.argsort(-shape["prominences"]), strict=False):
            line = Line(tips[k], row[tips[k]], row[tips[k]] - shape["prominences"][k], usual)
            thickness = width * (hand or random.choice([1, 1, 1, 0.6, 1.4, 1.9]))
            for shape_of_note in NOTES[kind](random, line, row):
                self.stroke(shape_of_note, thickness)

    def laid_on(self, paper, ink):
        image, layer = paper.copy(), np.asarray(self._canvas.buffer_rgba())
        inked = np.nonzero(layer[..., 3])
        cover = (layer[inked][:, 0] / 255 * layer[inked][:, 3] / 255)[:, None]
        image[inked] = image[inked] * (1 - cover) + np.asarray(ink) * cover
        return image


class DrawnRoll(ArraySheet):
    """``signal`` has one value for each column, and a highest of one. ``row`` is the truth."""

    def __init__(self, signal, notes=(), seed=0, pen="even", width=5.0, height=1400, hand=None):
        random = np.random.default_rng(seed)
        self.zero_row, self.full_scale = 0.9 * height, 0.72 * height
        self.row = self.zero_row - self.full_scale * signal
        if pen == "trembling":
            self.row = self.row + 0.5 * width * wander(random, len(signal), 0.6 * width)
        layer = Layer(len(signal), height)
        layer.record(self.row, pen, width)
        if len(notes):
            layer.annotate(random, self.row, notes, width, hand)
        paper = np.tile(PAPER.astype(np.uint8), (height, len(signal), 1))
        paper[7::31], paper[8::31], paper[:, 40::155], paper[:, 41::155] = [RULING] * 4
        blurred = cv2.GaussianBlur(layer.laid_on(paper, INK), (3, 3), 0.6)
        super().__init__(as_jpeg(blurred, int(random.integers(85, 98))), f"drawn roll {seed}")


def as_jpeg(pixels, quality):
    encoded = cv2.imencode(".jpg", pixels[..., ::-1], [cv2.IMWRITE_JPEG_QUALITY, quality])[1]
    return cv2.imdecode(encoded, cv2.IMREAD_COLOR_RGB)
