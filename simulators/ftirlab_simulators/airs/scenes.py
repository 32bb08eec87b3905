"""Atmospheres, clouds and surfaces, drawn from normal deviates and the latitude."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.fft import irfft2, rfft2
from scipy.ndimage import uniform_filter
from scipy.special import expit, ndtr

from ftirlab.core.arrays import Array
from ftirlab_simulators.airs.orbit import FOOTPRINTS, SCANS

# Layer boundaries in km, from the top down.
_LEVELS = np.array([60, 48, 41, 35, 30, 26, 22, 19, 16.5, 14.5, 12.5, 11, 9.5, 8, 6.7, 5.5,
                    4.3, 3.2, 2.2, 1.3, 0.6, 0])  # fmt: skip
_HEIGHT = (_LEVELS[1:] + _LEVELS[:-1]) / 2
_PRESSURE = np.exp(-_LEVELS / 7.3)
_TEMPERATURE_HEIGHTS = np.array([0, 1.5, 3.5, 6, 9, 12, 15.5, 20, 26, 33, 42, 52])
_HUMIDITY_HEIGHTS = np.array([0, 1.5, 3, 5, 7, 9, 11.5, 14])
_OZONE_HEIGHTS = np.array([5, 16, 24, 35])

# Kind of deviate: how many, and the size of its features in footprints.
_DEVIATES = {
    "temperature": (_TEMPERATURE_HEIGHTS.size, 30.0),
    "humidity": (_HUMIDITY_HEIGHTS.size, 12.0),
    "ozone": (_OZONE_HEIGHTS.size, 40.0),
    "gases": (4, 40.0),
    "air_mass": (1, 40.0),
    "surface": (5, 20.0),
    "cover": (3, 7.0),
    "cloud": (4, 12.0),
}
_COUNT = sum(count for count, _ in _DEVIATES.values())


@dataclass(frozen=True)
class Scenes:
    """The first axis of every array is the scene; a second is the layer, from the top down."""

    temperature: Array
    gases: dict[str, Array]
    """Amount in each layer. A typical column sums to about one."""
    clouds: dict[str, Array]
    skin_temperature: Array
    land: Array
    elevation: Array
    sand: Array
    """How much of the surface has the low emissivity of quartz."""
    view_cosine: Array
    sun_cosine: Array


def global_scenes(count: int, seed: int) -> Scenes:
    """Unrelated scenes from all along the orbit."""
    deviates = np.random.default_rng([1, seed]).standard_normal((count, _COUNT + 3))
    place, view, hour = ndtr(deviates[:, _COUNT:].T)
    latitude = 176 * place - 88
    sun = np.cos(np.radians(latitude)) * np.sign(hour - 0.5) * (0.55 + 0.9 * np.abs(hour - 0.5))
    return _scenes(deviates[:, :_COUNT], latitude, np.cos(np.radians(57 * view)), sun)


def swath_scenes(number: int, geolocation: dict[str, Array]) -> Scenes:
    """Coherent weather. A short granule is the start of the full one."""
    rng = np.random.default_rng([2, number])
    scans = len(geolocation["Latitude"])
    fields = [
        _random_fields(rng, count, size, 1.35 if kind == "cover" else 1.9)[:, :scans]
        for kind, (count, size) in _DEVIATES.items()
    ]
    view, sun = (np.cos(np.radians(geolocation[name].ravel())) for name in ("satzen", "solzen"))
    deviates = np.concatenate(fields).reshape(_COUNT, -1).T
    return _scenes(deviates, geolocation["Latitude"].ravel(), view, sun)


def with_plume(scenes: Scenes) -> Scenes:
    """Ammonia lofted to 4 to 7 km, in an ellipse around the place where least cloud hides it."""
    cloud = sum(each[:, _HEIGHT > 3].sum(axis=1) for each in scenes.clouds.values())
    hidden = uniform_filter(-np.expm1(-np.reshape(cloud, (-1, FOOTPRINTS))), 5)
    rows, columns = np.indices(hidden.shape)
    row, column = np.unravel_index(np.argmin(hidden + 0.003 * np.abs(columns - 45)), hidden.shape)
    amount = np.maximum(1 - ((rows - row) / 14) ** 2 - ((columns - column) / 8) ** 2, 0)
    layers = (_HEIGHT > 4) & (_HEIGHT < 7)
    ammonia = np.outer(amount, layers / layers.sum())
    return replace(scenes, gases={**scenes.gases, "ammonia": ammonia})


def _random_fields(rng: np.random.Generator, count: int, size: float, slope: float) -> Array:
    """Fields of unit variance whose power falls off as a power law below ``size``."""
    shape = (SCANS + 25, FOOTPRINTS + 30)  # the margin keeps opposite edges apart
    frequency = np.hypot(np.fft.fftfreq(shape[0])[:, None], np.fft.fftfreq(shape[1]))
    gain = (1 + (2 * np.pi * size * frequency) ** 2) ** (-slope / 2 - 0.2)
    gain = (gain / np.sqrt(np.mean(gain**2)))[:, : shape[1] // 2 + 1].astype(np.float32)
    white = rng.standard_normal((count, *shape), np.float32)
    return np.asarray(irfft2(rfft2(white) * gain, shape)[:, :SCANS, :FOOTPRINTS])


def _scenes(deviates: Array, latitude: Array, view_cosine: Array, sun_cosine: Array) -> Scenes:
    ends = np.cumsum([count for count, _ in _DEVIATES.values()])
    bounded = 3 * np.tanh(deviates.astype(float) / 3)
    draw = dict(zip(_DEVIATES, np.split(bounded.T, ends[:-1]), strict=True))
    coast, relief, dryness, skin, pressure = draw["surface"]
    polar = np.sin(np.radians(latitude)) ** 2
    land = np.clip(12 * (coast - 0.45), 0, 1)
    elevation = land * 1500 * expit(2 * relief - 2)
    sunshine = np.maximum(sun_cosine, 0)

    air = 299 - 18 * polar - 32 * polar**2 + (1 + 5 * polar) * draw["air_mass"][0]
    air -= 0.006 * elevation
    temperature = _temperature(air, polar) + _profile(
        draw["temperature"], _TEMPERATURE_HEIGHTS
    ) * np.outer(1 + polar, 1.3 + _HEIGHT / 25)
    ground_pressure = np.exp(0.008 * pressure - elevation / 8000)
    return Scenes(
        temperature=temperature,
        gases=_gases(draw, temperature, np.outer(ground_pressure, _PRESSURE), polar),
        clouds=_clouds(draw, polar),
        skin_temperature=air + 1 + skin * (0.7 + 1.3 * land) + land * (14 * sunshine - 4),
        land=land,
        elevation=elevation,
        sand=land * (1 - polar) * expit(2 * dryness - 1),
        view_cosine=view_cosine,
        sun_cosine=sunshine,
    )


def _temperature(air: Array, polar: Array) -> Array:
    troposphere = air[:, None] - np.outer(6.3 - 1.9 * polar**2, _HEIGHT)
    tropical = np.interp(_HEIGHT, [17, 26, 48, 60], [194, 219, 268, 250])
    high_latitude = np.interp(_HEIGHT, [10, 25, 48, 60], [219, 216, 254, 246])
    stratosphere = tropical + np.outer(polar, high_latitude - tropical)
    return np.asarray(2 * np.logaddexp(troposphere / 2, stratosphere / 2))


def _profile(deviates: Array, heights: Array) -> Array:
    """(scene, layer), from one deviate at each of some heights."""
    return np.asarray(deviates.T @ [np.interp(_HEIGHT, heights, at) for at in np.eye(heights.size)])


def _gases(
    draw: dict[str, Array], temperature: Array, pressure: Array, polar: Array
) -> dict[str, Array]:
    # Pressure broadening makes a layer absorb more than its mass alone would.
    mixed = np.diff(pressure**1.6)
    mass, middle = np.diff(pressure), (pressure[:, 1:] + pressure[:, :-1]) / 2
    saturation = 0.0038 * np.exp(5420 * (1 / 273 - 1 / temperature)) / middle
    wetness = _profile(draw["humidity"], _HUMIDITY_HEIGHTS) + 0.4 * draw["cover"][0][:, None]
    relative = expit(np.interp(_HEIGHT, [0, 5, 12, 17], [1.1, -0.7, -1, -3]) + 0.9 * wetness)
    vapour = np.where(_HEIGHT < 17, relative * saturation, 0) + 3e-6
    water = vapour * mass * middle**0.8 / 0.002
    ozone = np.exp(-np.square((_HEIGHT - 25 + 5 * polar[:, None]) / 9)) + 0.04
    ozone *= -np.diff(_LEVELS) / 17 * np.exp(0.15 * _profile(draw["ozone"], _OZONE_HEIGHTS))
    co2, methane, nitrous, monoxide = draw["gases"][..., None]
    return {
        "co2": mixed * (1 + 0.01 * co2),
        "hot_co2": mixed * (1 + 0.01 * co2) * np.exp(1100 * (1 / 260 - 1 / temperature)),
        "water": water,
        "hot_water": water * np.exp(1300 * (1 / 270 - 1 / temperature)),
        "continuum": vapour**2 * mass * middle / 1.3e-5,
        "ozone": ozone * (0.9 + 0.4 * polar[:, None]),
        "methane": mixed * (1 + 0.03 * methane),
        "nitrous_oxide": mixed * (1 + 0.015 * nitrous),
        "carbon_monoxide": mixed * np.exp(0.25 * monoxide),
    }


def _clouds(draw: dict[str, Array], polar: Array) -> dict[str, Array]:
    """Optical depths of cirrus and of low cloud, and a deep cloud over part of the footprint."""
    high, low, broken = draw["cover"]
    cirrus_top, low_top, deep_top, thickness = ndtr(draw["cloud"])
    ceiling = 17.5 - 9 * polar
    fraction = 0.9999 * np.clip(2 * (0.8 * high + 0.6 * broken - 0.8), 0, 1)
    cirrus = np.maximum(high - 0.2, 0) ** 2 * (0.4 + 1.2 * thickness)
    stratus = 5 * np.maximum(low - 0.1, 0) ** 1.5
    deep = _below(ceiling * (0.35 + 0.65 * deep_top * expit(2 * high)))
    return {
        "ice": np.diff(cirrus[:, None] * _below(ceiling * (0.6 + 0.3 * cirrus_top))),
        "droplets": np.diff(stratus[:, None] * _below(1.2 + 2.3 * low_top)),
        "opaque": np.diff(-np.log1p(-fraction[:, None] * deep)),
    }


def _below(top: Array) -> Array:
    """(scene, level): the share of a cloud that lies above the level."""
    return np.asarray(np.clip((top[:, None] - _LEVELS) / (0.8 + 0.1 * top[:, None]), 0, 1))
