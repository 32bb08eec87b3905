"""Made-up AIRS Level 1B granules, with the truth behind them."""

from ftirlab_simulators.airs.granule import SimulatedGranule
from ftirlab_simulators.airs.simulator import AirsSimulator

__all__ = ["AirsSimulator", "SimulatedGranule"]
