"""Damage to a picture of a roll, with none of the digitizer's code.

Each kind gives a function from the columns and rows of the damaged picture to those of the sound
one. All lengths are in pixels.
"""

import cv2
import numpy as np


def wander(rows, wavelength, phase=0.0):
    return lambda x, y: (x, y + rows * np.sin(2 * np.pi * x / wavelength + phase))


def bend(radius, middle):
    """The paper curves in its own plane, so the lines across it fan out."""

    def source(x, y):
        right, up = x - middle[0], radius - (y - middle[1])
        return middle[0] + radius * np.arctan2(right, up), middle[1] + radius - np.hypot(right, up)

    return source


def tear(column, rows, slant=0.0, swallowed=0.0):
    """Beyond a line that starts at ``column`` the paper lies higher, and some may be missing."""

    def source(x, y):
        beyond = x > column + slant * y
        return x + swallowed * beyond, y + rows * beyond

    return source


def kink(column, angle):
    """A fold beyond which the paper runs off at an angle, in degrees."""
    return lambda x, y: (x, y + np.maximum(x - column, 0) * np.tan(np.radians(angle)))


def cockle(rows, centre, radius):
    def source(x, y):
        return x, y + rows * np.exp(-((x - centre[0]) ** 2 + (y - centre[1]) ** 2) / radius**2)

    return source


def keystone(sideways, upward, size):
    """The shares by which one end, and one edge, are further from the camera than the other."""

    def source(x, y):
        right, down = x - size[0] / 2, y - size[1] / 2
        depth = 1 + sideways * right / size[0] + upward * down / size[1]
        return size[0] / 2 + right / depth, size[1] / 2 + down / depth

    return source


def damaged(picture, source):
    height, width = picture.shape[:2]
    x, y = np.meshgrid(np.arange(width, dtype="f4"), np.arange(height, dtype="f4"))
    maps = [np.asarray(each, "f4") for each in source(x, y)]
    colour = np.median(picture[::20, ::20], axis=(0, 1)).tolist()
    return cv2.remap(picture, *maps, cv2.INTER_LINEAR, borderValue=colour)


def creased(picture, column, width, slant=0.0):
    """A shadow along a fold, or tape over a tear, which hides the ruling but not the pen."""
    x, y = np.ogrid[: picture.shape[1], : picture.shape[0]]
    under = (np.abs(x - column - slant * y) < width / 2).T
    under &= picture[..., 0].astype(int) - picture[..., 1] < 60
    return np.where(under[..., None], np.uint8([205, 190, 140]), picture)


class Picture:
    """A Sheet in memory."""

    def __init__(self, pixels):
        self.name, self.pixels = "picture", pixels
        self.height, self.width = pixels.shape[:2]

    def read(self, left, right, step=1):
        return self.pixels[::step, left:right:step]
