"""
Calibrate with blackbodies
==========================

Blackbodies of known temperature show how signal depends on radiance. The calibration then turns
the signal of any scene into radiance.
"""

import matplotlib.pyplot as plt

import ftirlab

with ftirlab.open_bench("simulated") as lab:
    views = []
    for blackbody, temperature in (("cold", "10C"), ("hot", "40C"), ("hot", "70C")):
        lab.set(blackbody, temperature)
        lab.wait(blackbody)
        views.append(lab.acquire(blackbody))
    scenes = [lab.acquire(name).data for name in ("skin", "wall", "sky")]

calibration = ftirlab.calibrate([(view.data, view.blackbody) for view in views])

figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.2), layout="constrained")
for scene in scenes:
    ftirlab.transform(scene).crop((700, 1400)).plot(left)
    calibration.apply(scene).crop((700, 1400)).plot(right)
plt.show()
