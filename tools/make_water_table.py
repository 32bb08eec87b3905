"""Compute the built-in table of water vapour's optical depth from HITRAN's lines.

ftirlab reference fetch H2O --range 425:5075 -o H2O.par
python tools/make_water_table.py H2O.par

Several line lists may be given. Where they leave a gap, water_rotation.py estimates the lines.
The table that is shipped had lists for 661-765, 776-787 and 1000-5000 cm-1.
"""

import argparse
from pathlib import Path

import numpy as np
from scipy.ndimage import convolve1d
from water_rotation import rotational_lines

from ftirlab.formats.hitran import read_line_lists
from ftirlab.formats.source import Source
from ftirlab.physics.absorption import WING, cross_section
from ftirlab.physics.atmosphere import layers
from ftirlab.physics.lines import LineList

TARGET = Path(__file__).parent.parent / "src" / "ftirlab" / "rolls" / "data" / "water.npz"
FIRST, LAST, STEP = 450.0, 5050.0, 0.02  # cm-1
OVERSAMPLING = 5  # which resolves the narrowest lines of the lower air
ALTITUDE = 3580.0  # m: the Jungfraujoch
LAYERS = 7  # these hold over 99 % of the water
FAINTEST = 1e-5  # an optical depth that no pen shows, even in the most humid air
COUNTS_PER_E = 100  # of the depth's logarithm, so that it is kept to 0.5 %
LONGEST_GAP = 8.0  # cm-1 without any line, beyond which the lists are taken to have a gap


def optical_depth(lines: LineList, axis: np.ndarray) -> tuple[np.ndarray, float]:
    """Straight up from the site; and the molecules per cm2 that cause it."""
    path = layers("H2O", ALTITUDE, 0.0)[:LAYERS]
    depth = np.zeros(axis.size)
    for layer in path:
        seen = lines.select(lines.strength_at(layer.temperature) * layer.column > FAINTEST / 1000)
        depth += layer.column * cross_section(
            seen, axis, layer.temperature, layer.pressure, layer.mole_fraction
        )
    return depth, sum(layer.column for layer in path)


def covered(position: np.ndarray) -> np.ndarray:
    pieces = np.split(position, np.flatnonzero(np.diff(position) > LONGEST_GAP) + 1)
    return np.array([(piece[0], piece[-1]) for piece in pieces])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("lists", type=Path, nargs="+", help="They must not overlap.")
    paths = parser.parse_args().lists
    gases = [gas for path in paths for gas in read_line_lists(path)]
    lines, *others = (gas for gas in gases if gas.name == "H2O")
    for other in others:
        lines = lines.joined(other)
    spans = covered(lines.position)
    records = [record for path in paths for record in Source(path).text.splitlines()]
    estimated, factor = rotational_lines(records, lines, FIRST - WING)
    estimated = estimated.select(np.searchsorted(spans.ravel(), estimated.position) % 2 == 0)
    print(f"The lists cover {spans.round().tolist()}.")
    print(f"{len(estimated)} lines are estimated, with strengths good to a factor of {factor:.2f}.")
    lines = lines.joined(estimated)
    fine = np.linspace(FIRST, LAST, round((LAST - FIRST) / STEP) * OVERSAMPLING + 1)
    depth, column = optical_depth(lines, fine)
    # A triangle shares each line between two samples so that its area and its centre are kept.
    triangle = np.bartlett(2 * OVERSAMPLING + 1) / OVERSAMPLING
    depth = convolve1d(depth, triangle)[::OVERSAMPLING]
    counts = np.rint(COUNTS_PER_E * np.log1p(np.maximum(depth, 0) / FAINTEST))
    np.savez_compressed(
        TARGET,
        count_steps=np.diff(counts, prepend=0).astype(np.int16),
        counts_per_e=COUNTS_PER_E,
        faintest=FAINTEST,
        band=[FIRST, LAST],
        column=column,
    )
    print(f"{column:.3g} molecules per cm2")


if __name__ == "__main__":
    main()
