"""
The temperature of a surface
============================

Planck's law is fitted to a radiance. The strip below shows what the fit leaves, which should look
like noise.
"""

import matplotlib.pyplot as plt
import numpy as np

import ftirlab

wavenumber = np.arange(700.0, 1400)
noise = np.random.default_rng(1).normal(0, 0.3, wavenumber.size)
emitted = 0.98 * ftirlab.planck(wavenumber, 305.0)
reflected = 0.02 * ftirlab.planck(wavenumber, 293.15)
skin = ftirlab.Spectrum(wavenumber, emitted + reflected + noise, ftirlab.RADIANCE, "skin")

fit = ftirlab.fit_temperature(skin, emissivity=0.98)
print(fit)
fit.plot()
plt.show()
