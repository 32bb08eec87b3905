"""
A mixture in a gas cell
=======================

With a source and a cell, no calibration is needed. This bench's file names three gases, and its
analysis fits them together as each sample arrives.
"""

import matplotlib.pyplot as plt

import ftirlab

with ftirlab.open_bench("simulated-cell") as lab:
    lab.prompt("Flush the cell with nitrogen.", action="insert-cell")
    empty = lab.acquire("cell", label="empty", role="background")
    lab.prompt("Fill the cell with the mixture.", action="fill-cell")
    filled = lab.acquire("cell", label="mixture", role="sample")
    print(lab.analysis)

ftirlab.absorbance(filled.data, empty.data).crop((700, 1400)).plot()
plt.show()
