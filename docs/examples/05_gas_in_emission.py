"""
Ammonia against a warm background
=================================

A cell of ammonia stands before a hand, which is warmer than the gas. The gas's lines therefore
appear as dips in the hand's radiance.
"""

import matplotlib.pyplot as plt

import ftirlab

with ftirlab.open_bench("simulated") as lab:
    views = []
    for blackbody, temperature in (("cold", "10C"), ("hot", "40C"), ("hot", "70C")):
        lab.set(blackbody, temperature)
        lab.wait(blackbody)
        views.append(lab.acquire(blackbody))
    lab.prompt("Put the empty cell into the beam.", action="insert-cell")
    empty = lab.acquire("skin", label="empty", role="background").data
    lab.prompt("Fill the cell with ammonia.", action="fill-cell")
    filled = lab.acquire("skin", label="filled", role="sample").data

calibration = ftirlab.calibrate([(view.data, view.blackbody) for view in views])
pair = calibration.apply(filled), calibration.apply(empty)

result = ftirlab.retrieve_gas([pair], path_length=0.26)
print(result)
result.plot()
plt.show()
