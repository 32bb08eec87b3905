"""Which colour is the pen's, and how to tell it from everything else on the paper."""

from collections.abc import Sequence
from dataclasses import replace

import cv2
import numpy as np

from ftirlab.core.arrays import Array
from ftirlab.core.errors import InputError
from ftirlab.rolls.pen.runs import Ink, inked, paper_score, runs_in
from ftirlab.rolls.sheet import Sheet
from ftirlab.rolls.trace import Colour, Region

# A sample from all along the roll, small enough to try every colour and threshold on. These and the
# limits below were chosen by trial.
_STRIPS, _STRIP_WIDTH, _SAMPLE_ROWS = 8, 128, 1300
_FAINTEST = 24.0  # distance from the paper's colour, in RGB levels
_SAME_HUE = np.cos(np.radians(9))
_NEAR_HUE = np.cos(np.radians(13))
_OTHER_HUE = np.cos(np.radians(20))
_MOST_COLOURS = 6
_THRESHOLDS = (0.12, 0.22, 0.36, 0.55)
_BEYOND_DOUBT = 0.8  # a merit that ruling and notes do not reach
_ANOTHER_PEN = 0.72  # the real roll's borders and pencil have 0.65, and drawn pens 0.77 or more


class _Palette:
    """Pixels as offsets from the paper's colour: the marks, and the covariance of the rest."""

    def __init__(self, offsets: Array) -> None:
        self.offsets, self.size = offsets, np.sqrt(np.einsum("ij,ij->i", offsets, offsets))
        marked = self.size > _FAINTEST
        self.marks, self.mark_size = offsets[marked], self.size[marked]
        bare = offsets.compress(~marked, axis=0)
        self.grain = bare.T @ bare / max(len(bare), 1)


def sample_strips(sheet: Sheet, row_step: int = 1, masks: Sequence[Region] = ()) -> Array:
    """A few narrow strips from all along the sheet, side by side, with masks painted as paper."""
    width, lefts = sheet.width, [0]
    if sheet.width > _STRIPS * _STRIP_WIDTH:
        width = _STRIP_WIDTH
        lefts = [int((k + 0.5) * sheet.width / _STRIPS - width / 2) for k in range(_STRIPS)]
    strips = [sheet.read(left, left + width)[::row_step].copy() for left in lefts]
    for left, strip in zip(lefts, strips, strict=True):
        paper = np.median(strip[::8, ::8], axis=(0, 1)) if masks else None
        for x0, y0, x1, y1 in masks:
            rows = slice(max(y0, 0) // row_step, max(y1, 0) // row_step)
            strip[rows, max(x0 - left, 0) : max(x1 - left, 0)] = paper
    return np.hstack(strips)


def find_ink(sheet: Sheet, colour: Colour | None, masks: Sequence[Region]) -> Ink:
    """The colour and the lowest threshold that best leave one long stroke in each column."""
    sample, paper, palette = _sampled(sheet, masks)
    if colour is None:
        candidates = _colours(palette)
    elif np.linalg.norm(colour - paper) < _FAINTEST:
        raise InputError(
            f"The ink colour {colour} is that of the paper of {sheet.name}. "
            "Pick the colour from the middle of the pen's line."
        )
    else:
        candidates = [colour - paper]
    best, best_merit = None, 0.0
    for offset in candidates:
        ink, merit, seen = _try(offset, sample, paper, palette)
        # The filter of one colour may pass a pen of another: then try the colour that it passed.
        if colour is None and merit > best_merit and seen is not None:
            again, merit_again, _ = _try(seen, sample, paper, palette)
            if merit_again > 0.9 * merit:
                ink, merit = again, max(merit, merit_again)
        if merit > best_merit:
            best, best_merit = ink, merit
        if best_merit > _BEYOND_DOUBT:
            break
    if best is None:
        raise InputError(
            f"No pen line was found on {sheet.name}: the page is blank or the ink too faint. "
            "Check that the written side was scanned, or give the colour of the ink."
        )
    return best


def second_pen(sheet: Sheet, first: Ink, masks: Sequence[Region]) -> Colour | None:
    """Another hue that also draws a long, wavy stroke all along the sheet."""
    sample, paper, palette = _sampled(sheet, masks)
    own = first.colour - paper
    for offset in _colours(palette):
        if offset @ own < _OTHER_HUE * np.linalg.norm(offset) * np.linalg.norm(own):
            ink, merit, seen = _try(offset, sample, paper, palette)
            if merit > _ANOTHER_PEN and seen is None:
                return ink.colour
    return None


def _sampled(sheet: Sheet, masks: Sequence[Region]) -> tuple[Array, Array, _Palette]:
    """Strips of the sheet, the colour of its paper, and the colours of its marks."""
    sample = sample_strips(sheet, max(1, sheet.height // _SAMPLE_ROWS), masks)
    pixels = sample.reshape(-1, 3)
    pixels = pixels.take(np.random.default_rng(0).integers(0, len(pixels), 150_000), axis=0)
    paper = np.median(pixels[:20_000], axis=0)
    return sample, paper, _Palette(pixels - paper)


def _try(
    offset: Array, sample: Array, paper: Array, palette: _Palette
) -> tuple[Ink, float, Array | None]:
    """This ink at its best threshold, its merit, and the colour it finds if that is another."""
    red, green, blue = (int(level) for level in np.clip(np.rint(paper + offset), 0, 255))
    ink = Ink((red, green, blue), paper, _weights(offset, palette), 0.0)
    score = ink.score(sample)
    level = paper_score(score)
    trials = [_merit(score, level, threshold) for threshold in _THRESHOLDS]
    merits = np.array([merit for merit, _ in trials])
    ink = replace(ink, threshold=_THRESHOLDS[np.argmax(merits >= 0.9 * merits.max())])
    found = sample[trials[merits.argmax()][1]] - paper
    if len(found) < 20:
        return ink, merits.max(), None
    seen = np.median(found, axis=0)
    differs = np.linalg.norm(seen - offset) > 0.2 * np.linalg.norm(offset)
    return ink, merits.max(), seen if differs and np.linalg.norm(seen) > _FAINTEST else None


def _colours(palette: _Palette) -> list[Array]:
    """The commonest hues, as offsets from the paper. Pale and full ink share a direction."""
    offsets, size = palette.offsets, palette.size
    marked = size > max(_FAINTEST, 3 * float(np.median(size)))
    size, direction = size[marked], offsets[marked] / size[marked, None]
    found: list[Array] = []
    while len(size) >= 12 and len(found) < _MOST_COLOURS:
        seeds = direction[:: max(1, len(size) // 60)]
        centre = seeds[np.argmax((seeds @ direction.T > _SAME_HUE) @ size**2)]
        for _ in range(2):
            centre = (size**3 * (direction @ centre > _SAME_HUE)) @ direction
            centre /= np.linalg.norm(centre)
        alike = direction @ centre
        found.append(centre * np.percentile(size[alike > _SAME_HUE], 90))
        size, direction = size[alike < _NEAR_HUE], direction[alike < _NEAR_HUE]
    return found


def _weights(ink: Array, palette: _Palette) -> Array:
    """The linear filter that passes the ink and responds least to the other colours."""
    others = palette.marks @ ink < _NEAR_HUE * palette.mark_size * np.linalg.norm(ink)
    marks = palette.marks[others]
    spread = 4 * np.eye(3) + palette.grain
    spread += marks.T @ marks / max(len(marks), len(palette.offsets) / 200)
    weights = np.linalg.solve(spread, ink)
    return np.asarray(weights / (weights @ ink))


def _merit(score: Array, paper: Array, threshold: float) -> tuple[float, tuple[Array, Array]]:
    """About one if every column holds one run of a long, wavy stroke; and pixels of that stroke."""
    mask = inked(score, paper, threshold)
    if not 0 < np.count_nonzero(mask) < 0.3 * mask.size:
        return 0.0, (np.zeros(0, int), np.zeros(0, int))
    runs, width = runs_in(score, paper, threshold), score.shape[1]
    thick = cv2.dilate(mask.view(np.uint8), np.ones((5, 3), np.uint8))
    count, labels = cv2.connectedComponents(thick)
    row = np.clip(np.rint(runs.middle).astype(int), 0, len(score) - 1)
    label = labels[row, runs.column]
    first, last = np.full(count, width), np.zeros(count, int)
    np.minimum.at(first, label, runs.column.astype(int))
    np.maximum.at(last, label, runs.column.astype(int))
    value = np.clip((last - first)[label] / (0.8 * _STRIP_WIDTH), 0.05, 1) ** 2
    highest, lowest = np.full(count, len(score)), np.zeros(count, int)
    np.minimum.at(highest, label, row)
    np.maximum.at(lowest, label, row)
    value *= np.where(runs.ruled, 0.2, np.where((lowest - highest)[label] <= 1, 0.5, 1))
    best = np.zeros(width)
    np.maximum.at(best, runs.column, value)
    crowd = np.bincount(runs.column, np.where(runs.ruled, 0.1, 1), width)
    merit = float(np.mean(best / (1 + 0.25 * np.maximum(crowd - 1, 0))))
    shows_upright_ruling = np.bincount(runs.column, runs.length, 1).max() > 0.8 * len(score)
    if shows_upright_ruling:
        merit *= 0.8
    stroke = (value == best[runs.column]) & (value > 0.4)
    return merit, (row[stroke], runs.column[stroke])
