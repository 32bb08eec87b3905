"""Radiance at the top of a layered atmosphere that absorbs and emits but does not scatter."""

import numpy as np

from ftirlab.core.arrays import Array
from ftirlab.physics.constants import C1, C2
from ftirlab.physics.radiation import planck
from ftirlab_simulators.airs.absorbers import optical_depths
from ftirlab_simulators.airs.scenes import Scenes

_BLOCK = 16  # scenes at a time, so that a layer's arrays stay in the processor's cache
_OPAQUE = np.float32(-40)  # beyond this depth, slow denormal numbers would appear
_SUN_TEMPERATURE, _SUN_SOLID_ANGLE = 5770.0, 6.8e-5


def radiances(scenes: Scenes, wavenumber: Array) -> Array:
    """(scene, channel), float32."""
    depths = optical_depths([*scenes.gases, *scenes.clouds], wavenumber)
    slant = [each / scenes.view_cosine[:, None] for each in scenes.gases.values()]
    # (layer, scene, absorber): minus the amount between space and the bottom of the layer.
    above = -np.cumsum(np.array([*slant, *scenes.clouds.values()], np.float32).T, axis=0)
    above = np.ascontiguousarray(above)
    coldness = (1 / np.vstack([scenes.temperature.T, scenes.skin_temperature])).astype(np.float32)
    exponent, scale = np.array([C2 * wavenumber, C1 * wavenumber**3], np.float32)
    surface = np.array([1 - scenes.land, scenes.land - scenes.sand, scenes.sand], np.float32).T
    reflectances = _reflectances(wavenumber)
    sun = (planck(wavenumber, _SUN_TEMPERATURE) * _SUN_SOLID_ANGLE / np.pi).astype(np.float32)
    sun_path, cloud_share = _sunlight(scenes, above)

    result = np.empty((len(surface), wavenumber.size), np.float32)
    for start in range(0, len(result), _BLOCK):
        block = slice(start, start + _BLOCK)
        total, upper = np.zeros_like(result[block]), np.ones_like(result[block])
        for layer in range(len(above)):
            lower = np.exp(np.maximum(above[layer, block] @ depths, _OPAQUE))
            source = np.exp(coldness[layer, block, None] * exponent)
            source -= 1
            upper -= lower
            upper /= source
            total += upper
            upper = lower
        # The sky that the surface reflects is taken to be as warm as the air at 2 km.
        sky = (1 - upper) / np.expm1(coldness[-4, block, None] * exponent)
        ground = 1 / np.expm1(coldness[-1, block, None] * exponent)
        reflectance = surface[block] @ reflectances
        total += upper * (ground + reflectance * (sky - ground))
        albedo = reflectance + cloud_share[block, None] * (0.04 - reflectance)
        sunlight = sun * albedo * np.exp(np.maximum(sun_path[block] @ depths, _OPAQUE))
        result[block] = scale * total + scenes.sun_cosine[block, None] * sunlight
    return result


def _reflectances(wavenumber: Array) -> Array:
    """One minus the emissivity of sea, vegetation and sand."""

    def bell(centre: float, width: float) -> Array:
        return np.asarray(np.exp(-np.square((wavenumber - centre) / width)))

    sea = 0.008 + 0.03 * bell(650, 140) + 0.016 * bell(2700, 1100)
    vegetation = 0.018 + 0.015 * bell(2600, 700)
    sand = 0.03 + 0.16 * bell(1110, 55) + 0.14 * bell(1200, 40) + 0.1 * bell(2650, 450)
    return np.array([sea, vegetation, sand], np.float32)


def _sunlight(scenes: Scenes, above: Array) -> tuple[Array, Array]:
    """Minus the gas on the way to the mean reflecting level and back, and the cloud's share."""
    gases = len(scenes.gases)
    unhidden = np.exp(above[..., gases:].sum(axis=2))
    weight = -np.diff(unhidden, axis=0, prepend=1)
    weight[-1] += unhidden[-1]
    path = np.einsum("ls,lsa->sa", weight, above)
    path[:, gases:] = 0
    both_ways = 1 + scenes.view_cosine / np.maximum(scenes.sun_cosine, 0.05)
    return (path * both_ways[:, None]).astype(np.float32), 1 - unhidden[-1]
