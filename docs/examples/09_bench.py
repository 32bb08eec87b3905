"""
Drive a bench, and follow a trend
=================================

After a calibration, the spectrometer watches the hot blackbody warm up, as if it were any surface.
Each frame gets a temperature, and one call gives them all to pandas. Leaving the ``with`` block
switches the blackbodies off.
"""

import matplotlib.pyplot as plt

import ftirlab

with ftirlab.open_bench("simulated") as lab:
    for blackbody, temperature in (("cold", "10C"), ("hot", "70C"), ("hot", "40C")):
        lab.set(blackbody, temperature)
        lab.wait(blackbody)
        lab.acquire(blackbody)
    lab.set("hot", "60C")
    for _ in range(20):
        lab.acquire("hot", label="warming up", role="surface", emissivity=0.99)

print(lab.analysis.to_pandas()[["time", "quantity", "value", "uncertainty", "unit"]].tail())
lab.analysis.plot()
plt.show()
