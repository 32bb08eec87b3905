"""Radiometric calibration: from views of blackbodies to the radiance of any scene."""

from ftirlab.analysis.calibration.build import BlackbodyView, calibrate
from ftirlab.analysis.calibration.model import BlackbodyCheck, Calibration

__all__ = ["BlackbodyCheck", "BlackbodyView", "Calibration", "calibrate"]
