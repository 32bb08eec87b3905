"""
The emissivity of sand
======================

Quartz emits poorly near 1100 cm⁻¹, and reflects the sky there instead. Only at the sand's true
temperature do the sky's lines vanish from its emissivity, and so both are found together.
"""

import matplotlib.pyplot as plt

import ftirlab

with ftirlab.open_bench("simulated") as lab:
    views = []
    for blackbody, temperature in (("cold", "10C"), ("hot", "40C"), ("hot", "70C")):
        lab.set(blackbody, temperature)
        lab.wait(blackbody)
        views.append(lab.acquire(blackbody))
    scans = [lab.acquire(name, scans=128).data for name in ("sand", "sky")]

calibration = ftirlab.calibrate([(view.data, view.blackbody) for view in views])
sand, sky = map(calibration.apply, scans)

result = ftirlab.retrieve_emissivity(sand, sky)
print(result)
result.plot()
plt.show()
