"""A tile that was scanned turned, mirrored or stretched, shown as it should have been."""

import math
from dataclasses import replace

import numpy as np

from ftirlab.core.arrays import Array
from ftirlab.rolls.stitch.geometry import corners, motion, moved, resample
from ftirlab.rolls.stitch.ruling import MAX_TILT, find_ruling
from ftirlab.rolls.stitch.store import Pixels
from ftirlab.rolls.stitch.tile import Tile

# A pose is the 2 x 2 matrix that puts a scan right.
AS_IT_IS = np.eye(2)
HALF_TURN = -np.eye(2)
MIRRORS = np.diag([1.0, -1.0]), np.diag([-1.0, 1.0])
QUARTER_TURNS = np.array([[0.0, -1.0], [1.0, 0.0]]), np.array([[0.0, 1.0], [-1.0, 0.0]])
CHANGES = (AS_IT_IS, HALF_TURN, *MIRRORS, *QUARTER_TURNS)

# The ruling is found up to MAX_TILT, so these steps leave no angle out.
_SLANTS = [side * step * 1.6 * MAX_TILT for step in range(1, 6) for side in (1, -1)]


class _PosedPixels:
    def __init__(self, scan: Pixels, from_scan: Array, width: int, height: int) -> None:
        self.width, self.height = width, height
        self._scan, self._to_scan = scan, np.linalg.inv(from_scan)

    def crop(self, left: int, right: int, top: int, bottom: int, step: int = 1) -> Array:
        to_source = self._to_scan @ motion(0, left, top) @ np.diag([step, step, 1])
        size = len(range(left, right, step)), len(range(top, bottom, step))
        return resample(self._scan, to_source, *size)


def posed(scan: Tile, pose: Array) -> Tile:
    if np.allclose(pose, AS_IT_IS):
        return scan
    linear = np.eye(3)
    linear[:2, :2] = pose
    frame = moved(linear, corners(scan.pixels.width, scan.pixels.height))
    from_scan = motion(0, *-frame.min(axis=0)) @ linear
    width, height = (int(side) + 1 for side in np.rint(np.ptp(frame, axis=0)))
    pixels = _PosedPixels(scan.pixels, from_scan, width, height)
    outline = moved(from_scan, scan.outline)
    ruling = find_ruling(pixels, int(outline[:, 0].min()), int(outline[:, 0].max()) + 1)
    return replace(scan, pixels=pixels, outline=outline, ruling=ruling, from_scan=from_scan)


def levelling(scan: Tile) -> Array | None:
    """The turn that levels a tile which lay too far askew for its ruling to be found."""
    for slant in _SLANTS:
        if ruling := posed(scan, motion(slant)[:2, :2]).ruling:
            return motion(slant - ruling.tilt)[:2, :2]
    return None


def describe_pose(pose: Array) -> str:
    """What was wrong with a scan that needs this pose, to follow the tile's name."""
    stretch = np.linalg.norm(pose, axis=1)
    turn, faults = pose / stretch[:, None], []
    degrees = abs(math.degrees(math.atan2(turn[1, 0], turn[0, 0])))
    if np.linalg.det(turn) < 0:
        faults.append("mirrored")
    elif degrees > 179:
        faults.append("upside down")
    elif degrees > 1:
        faults.append(f"turned by {degrees:.0f} degrees")
    for factor, (more, less) in zip(stretch, (("long", "short"), ("wide", "narrow")), strict=True):
        if abs(factor - 1) >= 0.0005:
            faults.append(f"{abs(1 / factor - 1):.1%} too {more if factor < 1 else less}")
    return f"is {' and '.join(faults)}" if faults else ""
