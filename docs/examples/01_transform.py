"""
From interferogram to spectrum
==============================

The spectrometer records a signal against path difference. Its Fourier transform is the raw
spectrum, which still holds the instrument's own emission and its uneven sensitivity.
"""

import matplotlib.pyplot as plt

import ftirlab

with ftirlab.open_bench("simulated") as lab:
    scan = lab.acquire("skin").data

figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.2), layout="constrained")
scan.plot(left).set(xlim=(-0.01, 0.01), xticks=[-0.01, 0, 0.01])
ftirlab.transform(scan).plot(right)
plt.show()
