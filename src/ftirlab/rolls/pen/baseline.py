"""The recipe of Makkor et al. (2025): a red mask, a blur, a threshold and the column mean."""

import cv2
import numpy as np

from ftirlab.core.errors import InputError
from ftirlab.core.notice import Notice
from ftirlab.rolls.pen.runs import blocks
from ftirlab.rolls.sheet import Sheet
from ftirlab.rolls.trace import Flag, Trace

# These are the values in the authors' program, so that the comparison is with their recipe.
_LOWEST_HSV, _HIGHEST_HSV = np.array([0, 100, 100]), np.array([10, 255, 255])
_BLUR, _THRESHOLD = 13, 27


def column_mean(sheet: Sheet) -> Trace:
    """The mean row of all red in each column; the uncertainty is the spread of those rows."""
    powers = np.arange(sheet.height, dtype=float) ** np.arange(3)[:, None]
    moments, colour, red_pixels = np.zeros((3, sheet.width)), np.zeros(3), 0
    for left, right in blocks(sheet):
        start = max(left - _BLUR, 0)
        pixels = np.ascontiguousarray(sheet.read(start, min(right + _BLUR, sheet.width)))
        red = cv2.inRange(cv2.cvtColor(pixels, cv2.COLOR_RGB2HSV), _LOWEST_HSV, _HIGHEST_HSV)
        grey = cv2.bitwise_and(cv2.cvtColor(pixels, cv2.COLOR_RGB2GRAY), red)
        kept = cv2.GaussianBlur(grey, (_BLUR, _BLUR), 0)[:, left - start : right - start]
        rows, columns = np.divmod(np.flatnonzero(kept > _THRESHOLD), right - left)
        for moment, power in zip(moments, powers, strict=True):
            moment[left:right] = np.bincount(columns, power[rows], right - left)
        colour += np.array(cv2.mean(pixels, red)[:3]) * cv2.countNonZero(red)
        red_pixels += cv2.countNonZero(red)
    seen = np.flatnonzero(moments[0])
    if len(seen) < max(2, 0.05 * sheet.width):
        raise InputError(
            f"No red line was found on {sheet.name}. The column mean needs a red pen; "
            "for another colour, follow the pen instead."
        )
    count, total, squares = moments[:, seen]
    mean = total / count
    spread = np.sqrt(np.maximum(squares / count - mean**2, 1 / 12))
    column = np.arange(seen[0], seen[-1] + 1)
    flag = np.where(moments[0, column] > 0, Flag.SEEN, Flag.BRIDGED).astype(np.uint8)
    empty = np.mean(flag == Flag.BRIDGED)
    r, g, b = (round(level / red_pixels) for level in colour)
    return Trace(
        column,
        np.interp(column, seen, mean),
        np.interp(column, seen, spread),
        flag,
        (r, g, b),
        float(np.percentile(count, 5)),
        warnings=(
            Notice(
                f"No red was found in {empty:.0%} of the columns.", code="no-ink", source="roll"
            ),
        )
        if empty > 0.1
        else (),
    )
