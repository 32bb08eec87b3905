"""The amounts of gases, from a transmittance or from their radiance in front of a background.

Everything here rests on  sample = background x t + B(gas temperature) x (1 - t),
with t the transmittance of the gases and B Planck's law. In transmission, B drops out.
"""

from ftirlab.analysis.gas.absorber import Absorber
from ftirlab.analysis.gas.axis import AxisCorrection
from ftirlab.analysis.gas.reference import absorber_from
from ftirlab.analysis.gas.result import GasAmount, GasCurve, GasResult
from ftirlab.analysis.gas.retrieve import METHODS, compare_gas_methods, retrieve_gas

__all__ = [
    "METHODS",
    "Absorber",
    "AxisCorrection",
    "GasAmount",
    "GasCurve",
    "GasResult",
    "absorber_from",
    "compare_gas_methods",
    "retrieve_gas",
]
