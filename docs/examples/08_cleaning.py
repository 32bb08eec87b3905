"""
Repair bad channels
===================

A model learns from many sound spectra how their channels move together. It can then fill a dead
channel and replace a spike.
"""

import matplotlib.pyplot as plt
import numpy as np

import ftirlab

random = np.random.default_rng(1)
wavenumber = np.arange(900.0, 1000)
kelvin = random.uniform(270, 300, (300, 1)) + random.normal(0, 2, (300, 1)) * np.sin(wavenumber / 3)
spectra = ftirlab.planck(wavenumber, kelvin + random.normal(0, 0.05, kelvin.shape))
model = ftirlab.train_cleaning(wavenumber, spectra[1:])

damaged = spectra[0].copy()
damaged[30], damaged[70] = np.nan, damaged[70] + 15
result = ftirlab.clean(model, wavenumber, damaged)
print(result)
result.plot()
plt.show()
