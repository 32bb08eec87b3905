"""Derive the built-in position reference from the ATRAN tables in the sofia-redux package.

pip download --no-deps sofia-redux==1.5.2
python tools/make_position_reference.py sofia_redux-1.5.2-py3-none-any.whl
"""

import argparse
import zipfile
from pathlib import Path

import numpy as np
from scipy import fft
from scipy.integrate import cumulative_trapezoid

TARGET = Path(__file__).parent.parent / "src" / "ftirlab" / "rolls" / "data"
LONG_WAVES = "sofia_redux/instruments/forcast/data/grism/atran/atran_40K_45deg_4-50mum.fits"
SHORT_WAVES = "sofia_redux/instruments/flitecam/data/grism/atran/atran_40K_45deg_1-6mum.fits"
FIRST, JOIN, LAST, STEP = 450.0, 2000.0, 5050.0, 0.04  # cm-1
OVERSAMPLING = 40
# Path differences up to the first pass unchanged, so any later apodization within it is exact.
KEPT_PATH, LAST_PATH = 9.0, 12.0  # cm
COUNTS = 20000  # per unit of transmittance
FITS_BLOCK = 2880

CREDIT = """\
position_reference.npz is derived from two tables of atmospheric transmittance computed with
ATRAN (S. D. Lord, 1992, NASA Technical Memorandum 103957) for 40000 ft and a zenith angle of
45 degrees. They come from the package sofia-redux 1.5.2 (SOFIA Science Center, SOFIA Data
Center): atran_40K_45deg_4-50mum.fits below 2000 cm-1, and atran_40K_45deg_1-6mum.fits above.
tools/make_position_reference.py joins, smooths and resamples them.
Their licence follows.

"""


def read_table(content: bytes) -> tuple[np.ndarray, np.ndarray]:
    """Wavenumber and transmittance, from a FITS image with rows of micrometres and values."""
    cards = [content[at : at + 80].decode() for at in range(0, FITS_BLOCK, 80)]
    header = {card[:8].strip(): card[10:].partition("/")[0].strip() for card in cards}
    if "END" not in header or (header["BITPIX"], header["NAXIS2"]) != ("-64", "2"):
        raise SystemExit("The ATRAN tables have another layout than in sofia-redux 1.5.2.")
    rows = np.frombuffer(content, ">f8", 2 * int(header["NAXIS1"]), FITS_BLOCK).reshape(2, -1)
    return 1e4 / rows[0, ::-1], rows[1, ::-1]


def band_limited(wavenumber: np.ndarray, values: np.ndarray) -> np.ndarray:
    fine_step = STEP / OVERSAMPLING
    count = round((LAST - FIRST) / fine_step) + 1
    edges = FIRST + (np.arange(count + 1) - 0.5) * fine_step
    area = np.interp(edges, wavenumber, cumulative_trapezoid(values, wavenumber, initial=0))
    interferogram = fft.dct(np.diff(area) / fine_step, 1)
    path = np.arange(count) / (2 * (LAST - FIRST))
    taper = np.clip((path - KEPT_PATH) / (LAST_PATH - KEPT_PATH), 0, 1)
    return fft.idct(interferogram * np.cos(np.pi / 2 * taper) ** 2, 1)[::OVERSAMPLING]


def joined(lower: np.ndarray, upper: np.ndarray, at: float) -> np.ndarray:
    return np.hstack([lower[:, lower[0] < at], upper[:, upper[0] >= at]])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("wheel", type=Path)
    with zipfile.ZipFile(parser.parse_args().wheel) as wheel:
        lower, upper = (np.array(read_table(wheel.read(n))) for n in (LONG_WAVES, SHORT_WAVES))
        licence = wheel.read("sofia_redux-1.5.2.dist-info/licenses/LICENSE.rst").decode()
    values = band_limited(*joined(lower, upper, JOIN))
    np.savez_compressed(
        TARGET / "position_reference.npz",
        counts=np.rint(values * COUNTS).astype(np.int16),
        counts_per_unit=COUNTS,
        band=[FIRST, LAST],
        kept_path=KEPT_PATH,
    )
    (TARGET / "position_reference.LICENSE.txt").write_text(CREDIT + licence, "utf-8", newline="\n")


if __name__ == "__main__":
    main()
