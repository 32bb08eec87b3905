"""
Find a fringe
=============

Light that bounces within a window ripples the spectrum. Here a ripple of two per mille hides in
noise of half that size.
"""

import matplotlib.pyplot as plt
import numpy as np

import ftirlab

wavenumber = np.arange(900, 920, 0.02)
ripple = 0.002 * np.cos(2 * np.pi * wavenumber / 0.93)
noise = np.random.default_rng(1).normal(0, 0.001, wavenumber.size)
measured = ftirlab.Spectrum(wavenumber, 1 + ripple + noise, "transmittance", "empty cell")

fit = ftirlab.fit_channeling(measured)
print(fit)
fit.plot()
plt.show()
