"""Hypothesis's strategies for our values."""

import numpy as np
from hypothesis import strategies as st

import ftirlab

UNITS = ["", ftirlab.RADIANCE, "absorbance", "transmittance", "%T", "signal", "cm2/molecule"]
texts = st.text(max_size=30)
finite = st.floats(allow_nan=False, allow_infinity=False)
notices = st.lists(
    st.builds(ftirlab.Notice, texts, st.sampled_from(["a", "b-c"]), st.just("test")),
    max_size=2,
    unique=True,
).map(tuple)
metadata = st.dictionaries(
    st.sampled_from(["title", "operator", "note"]),
    texts | finite | st.lists(st.integers(), max_size=3),
)


@st.composite
def spectra(draw, *, even=None, masked=True, extras=False):
    """The numbers come from a seed, since Hypothesis's own are mostly zero."""
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    size, step = draw(st.integers(12, 80)), draw(st.floats(0.002, 40))
    is_even = draw(st.booleans()) if even is None else even
    steps = np.ones(size) if is_even else random.uniform(0.5, 1.5, size)
    wavenumber = draw(st.floats(50, 12_000)) + step * np.cumsum(steps)
    unit = draw(st.sampled_from(UNITS))
    # Far from 1, a transmittance would rightly be taken for one in percent.
    scale = {"transmittance": 0.5, "%T": 50}.get(unit) or 10.0 ** draw(st.integers(-24, 12))
    values = scale * random.normal(1, 0.3, size)
    if masked:
        values[draw(st.lists(st.integers(0, size - 1), max_size=4))] = np.nan
    more = {}
    if extras:
        values = values + 1j * values[::-1] if draw(st.booleans()) else values
        more["noise"] = draw(st.sampled_from([None, scale * random.random(size)]))
        more["calibration_errors"] = draw(st.sampled_from([None, random.normal(size=(3, size))]))
        more["warnings"] = draw(notices)
    return ftirlab.Spectrum(wavenumber, values, unit, metadata=draw(metadata), **more)


@st.composite
def interferograms(draw):
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    backward = tuple(draw(st.lists(st.booleans(), min_size=1, max_size=4)))
    sweeps = random.normal(size=(len(backward), draw(st.integers(16, 70))))
    settings = ftirlab.TransformSettings(
        apodization=draw(st.sampled_from(["boxcar", "happ-genzel"])),
        resolution=draw(st.none() | st.floats(0.01, 64)),
        range=draw(st.none() | st.just((500.0, 4000.0))),
        nonlinearity=draw(st.none() | st.tuples(finite, finite)),
    )
    return ftirlab.Interferogram(
        sweeps.astype(draw(st.sampled_from([np.float32, np.float64]))),
        draw(st.floats(1e-5, 1e-3)),
        backward,
        settings,
        metadata=draw(metadata),
    )


frames = st.builds(
    ftirlab.Frame,
    spectra(extras=True) | interferograms(),
    label=texts,
    role=st.sampled_from(["blackbody", "surface", "background", "sample"]),
    scene=texts,
    time=st.none() | st.floats(0, 4e9),
    blackbody=st.none() | st.builds(ftirlab.BlackbodyState, st.floats(1, 2000), source=texts),
    emissivity=st.none() | st.floats(0.01, 1),
    temperatures=st.dictionaries(texts, st.floats(1, 2000), max_size=2),
    calibration_round=st.integers(0, 9),
    step=st.none() | st.integers(0, 10**6),
    warnings=notices,
)
