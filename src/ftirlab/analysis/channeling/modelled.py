"""Taking the beams out of a spectrum that SFIT4 has modelled, to leave a model of the lines."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ftirlab.analysis.channeling.find import fit_channeling
from ftirlab.analysis.channeling.fit import Prior
from ftirlab.analysis.channeling.result import ChannelingFit, FittedBeam
from ftirlab.core.arrays import rms
from ftirlab.core.spectrum import Spectrum
from ftirlab.physics.channeling import FringeModel

# With fewer swings, broad lines take the shape of a beam, and the residual no longer shows them.
_SWINGS_TO_TELL = 6.0
_HELD = (0.0, 0.0, 0.0, 0.0)


@dataclass(frozen=True, eq=False)
class ModelledBeams:
    """``lines`` is the modelled spectrum without the ``beams``, which are in the priors' order."""

    lines: Spectrum
    beams: tuple[FittedBeam, ...]

    def added_to(self, fit: ChannelingFit) -> ChannelingFit:
        """A fit over the ``lines`` is uncertain also by what was taken out of them."""

        def widened(beam: FittedBeam) -> FittedBeam:
            if beam.prior is None:
                return beam
            changes = {}
            for name in ("amplitude", "period", "phase"):
                own, other = getattr(beam, name), getattr(self.beams[beam.prior], name)
                changes[name] = replace(
                    own, uncertainty=math.hypot(own.uncertainty, other.uncertainty)
                )
            return replace(beam, **changes)

        return replace(fit, beams=tuple(map(widened, fit.beams)))


def modelled_beams(fitted: Spectrum, priors: Sequence[Prior], model: FringeModel) -> ModelledBeams:
    """Measure the beams that the priors describe, with the lines masked."""

    def measured(given: Sequence[Prior]) -> ChannelingFit:
        return fit_channeling(fitted, None, given, model=model, most_beams=0)

    fit = measured(priors)
    misfit = rms(fit.residual[fit.used] / fit.modelled[fit.used].mean())
    own = sorted(fit.beams, key=lambda beam: beam.prior or 0)
    beams = tuple(_weighed(*pair, misfit) for pair in zip(own, priors, strict=True))
    return ModelledBeams(measured([Prior(b.from_start(), _HELD) for b in beams]).corrected, beams)


def _weighed(beam: FittedBeam, prior: Prior, misfit: float) -> FittedBeam:
    """In a narrow window, the lines may hide a beam as large as all that the fit leaves."""
    width, size = beam.band[1] - beam.band[0], beam.amplitude
    at_centre = abs(1 + prior.beam.slope * width / 2)
    expected, room = abs(prior.beam.amplitude) * at_centre, prior.sigma[0] * at_centre
    if width / beam.period.value > _SWINGS_TO_TELL or not room:
        return beam
    doubt = max(size.uncertainty, math.sqrt(2) * misfit)
    share = 1 / (1 + (doubt / room) ** 2)
    value = expected + share * (size.value - expected)
    return replace(beam, amplitude=replace(size, value=value, uncertainty=doubt * math.sqrt(share)))
