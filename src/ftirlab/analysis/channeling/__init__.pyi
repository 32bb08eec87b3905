from .find import fit_channeling as fit_channeling
from .fit import Prior as Prior
from .result import ChannelingFit as ChannelingFit
from .result import FittedBeam as FittedBeam
