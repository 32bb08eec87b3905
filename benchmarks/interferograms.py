"""Our transform beside what other labs' programs stored. Needs ../shared/data."""

from measuring import run_parts  # isort: skip

import numpy as np
from support import real_data

import ftirlab
from ftirlab.analysis.agreement import agreement
from ftirlab.analysis.laser import interferogram_by_laser
from ftirlab.formats.text.traces import read_channels


def rms(values):
    return np.sqrt(np.mean(values**2))


def omnic():
    folder = real_data("other_labs/omnic")
    for path in sorted(folder.glob("*.spa")):
        stored = ftirlab.read(path)
        sample, background = (ftirlab.transform(ftirlab.read(path, b)) for b in ("igsm", "igrf"))
        ours = np.interp(stored.wavenumber, sample.wavenumber, sample.values / background.values)
        theirs = stored.values / 100 if stored.unit == "%T" else 10**-stored.values
        absorbance = np.log10(theirs / ours.clip(1e-6))  # OMNIC stops at an absorbance of 6
        print(
            f"{path.name}: {rms(ours - theirs):.1e} in transmittance; {rms(absorbance):.1e} in "
            f"absorbance, and {rms(absorbance[theirs > 0.1]):.1e} where that is below 1"
        )
    scan = ftirlab.read(folder / "padded_interferogram.csv.gz", step=3.1649e-5)
    settings = ftirlab.TransformSettings(apodization="norton-beer-strong")
    found = agreement(
        ftirlab.read(folder / "padded_interferogram_spectrum.csv.gz"),
        ftirlab.Interferogram(scan.sweeps, scan.step, settings=settings),
        same_scale=False,
    )
    print(f"Padded export: {found.misfit:.1e} of the peak")


def oscilloscope():
    channels = read_channels(*sorted(real_data("other_labs/scope").iterdir()))
    spectrum = ftirlab.transform(interferogram_by_laser(*channels, 632.894))
    print(f"Oscilloscope: highest at {spectrum.wavenumber[spectrum.values.argmax()]:.1f} cm-1")


if __name__ == "__main__":
    run_parts([omnic, oscilloscope])
