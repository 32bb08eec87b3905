"""The 1951 scan, and checks of a digitized spectrum that use none of the digitizer's code."""

import cv2
import numpy as np
from scipy.ndimage import gaussian_filter1d
from support import real_data


def roll_file(name):
    return real_data(f"scans/jungfraujoch_roll/{name}")


def real_scan():
    return roll_file("copyscan_2901_2926_a.jpg")


def table(path):
    return np.genfromtxt(path, delimiter=",", names=True)


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


def window_shifts(wavenumber, intensity, reference, width, least_correlation=0.0):
    """By correlating the two, less their backgrounds, in windows that tile the range."""
    grid = np.arange(wavenumber[0], wavenumber[-1], 0.004)

    def lines(x, y, shift=0.0):
        values = np.interp(grid - shift, x, y)
        return values - gaussian_filter1d(values, 0.5 / 0.004)

    near = slice(*np.searchsorted(reference[0], [grid[0] - 2, grid[-1] + 2]))
    own, other = lines(wavenumber, intensity), lines(reference[0][near], reference[1][near])
    size, trials, shifts = round(width / 0.004), np.arange(-175, 176), []
    for start in range(0, grid.size - size + 1, size):
        window = np.arange(start, start + size)
        moved = other[np.clip(window - trials[:, None], 0, grid.size - 1)]
        likeness = moved @ own[window] / np.linalg.norm(moved, axis=1) / np.linalg.norm(own[window])
        if likeness.max() > least_correlation:
            shifts.append(0.004 * trials[likeness.argmax()])
    return np.array(shifts)


def errors_of_the_scan(folder):
    """Rms in cm-1: from the author's seven lines, and from the modern spectrum."""
    found = table(folder / "spectrum.csv")
    x, y = found["wavenumber"], found["intensity"]
    picked = np.loadtxt(roll_file("digitized_copyscan_2901_2926_a_cal_lines.dat"))[:, 0]
    smooth = gaussian_filter1d(y, 3)
    bottoms = [x[np.where(np.abs(x - line) < 0.2, smooth, np.inf).argmin()] for line in picked]
    modern = np.loadtxt(roll_file("S16428AC_025_trian_zf2.dpt"))
    lit = x < 2925.6  # the shutter closes there
    # One tiling alone gives 0.007 to 0.019 for the same axis, by which lines its edges cut.
    tilings = [lit & (x >= x[0] + start) for start in range(5)]
    modern = modern[modern[:, 0].argsort()].T
    shifts = [window_shifts(x[each], y[each], modern, 5) for each in tilings]
    return rms(bottoms - picked), rms(np.concatenate(shifts))


def mirrored_tiles(folder, count=4, tilt=0.8, overlap=700):
    image = cv2.flip(cv2.imread(str(real_scan())), 1)
    height, width = image.shape[:2]
    turn = cv2.getRotationMatrix2D((width / 2, height / 2), tilt, 1)
    image = cv2.warpAffine(image, turn, (width, height), borderValue=(255, 255, 255))
    edges = np.linspace(0, width - overlap, count + 1).astype(int)
    paths = [folder / f"tile{number}.tif" for number in range(count)]
    for path, left, right in zip(paths, edges, edges[1:] + overlap, strict=False):
        cv2.imwrite(str(path), image[:, left:right], [cv2.IMWRITE_TIFF_COMPRESSION, 1])
    return paths
