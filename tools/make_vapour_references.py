"""Write the reference spectra of the simulated bench's made-up vapours into configs/references."""

from pathlib import Path

import numpy as np

from ftirlab import Spectrum, write
from ftirlab.core.spectrum import ABSORBANCE_PER_PPM_M
from ftirlab_simulators.world.transmission import VAPOURS, vapour_absorbance

FOLDER = Path(__file__).parent.parent / "configs" / "references"

if __name__ == "__main__":
    axis = np.arange(780, 1240.1, 0.5)
    for name in VAPOURS:
        stated = {"title": name, "origin": "Made up for the simulated bench", "temperature": "20 C"}
        values = vapour_absorbance(name, axis).round(8)
        spectrum = Spectrum(axis, values, ABSORBANCE_PER_PPM_M, name, metadata=stated)
        write(FOLDER / f"{name.lower().replace(' ', '-')}.jdx", spectrum)
