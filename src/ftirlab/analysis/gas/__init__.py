"""The amount of a gas, from its radiance in front of one or more backgrounds.

Everything here rests on  sample = background x t + B(gas temperature) x (1 - t),
with t the transmittance of the gas and B Planck's law.
"""

from ftirlab.analysis.gas.absorber import Absorber
from ftirlab.analysis.gas.reference import absorber_from
from ftirlab.analysis.gas.result import GasCurve, GasResult
from ftirlab.analysis.gas.retrieve import METHODS, compare_gas_methods, retrieve_gas

__all__ = [
    "METHODS",
    "Absorber",
    "GasCurve",
    "GasResult",
    "absorber_from",
    "compare_gas_methods",
    "retrieve_gas",
]
