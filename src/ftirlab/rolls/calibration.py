"""The axis that a project asks for: matched to its references, or resting on its pairs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ftirlab.core.arrays import Array, Band
from ftirlab.core.notice import Notice, notices
from ftirlab.core.spectrum import Spectrum
from ftirlab.rolls.axis import Axis, Model, axis_from_pairs, calibrate_axis
from ftirlab.rolls.project_keys import ReferenceKeys
from ftirlab.rolls.references import MARGIN, NotCoveredError, fallback_references, load_reference
from ftirlab.rolls.sky import AddedLines

# The range that is printed on a roll marks a part of it. On the one real scan, the picture is three
# quarters longer. So it may be twice as long, but by no more than this many cm-1.
_MOST_OVERHANG = 40.0
_NO_RANGE = "Give the roll's rough range, like 2885:2928, or two pairs, or the printed ticks."


def overhang(band: Band) -> float:
    return min(band[1] - band[0], _MOST_OVERHANG)


def first_reference(keys: ReferenceKeys, band: Band) -> Spectrum:
    """Wide enough for a picture that goes on beyond the band."""
    return load_reference(keys.reference, *band, keys.resolution, margin=MARGIN + overhang(band))


@dataclass(frozen=True, eq=False)
class Matcher:
    """Finds axes by the keys of one project.

    Attributes
    ----------
    reference
        What `first_reference` gives for the keys' range, if it is at hand.
    is_picture
        A picture may run either way, and go on beyond its range. A spectrum does neither.
    """

    keys: ReferenceKeys
    model: Model = "flexible"
    pairs: Sequence[tuple[float, float]] = ()
    reference: Spectrum | None = None
    is_picture: bool = True

    def axis(self, position: Array, intensity: Array, usable: Array | None = None) -> Axis:
        """Where the pairs and the range disagree, the reference is also tried at the pairs."""
        if band := self.keys.range:
            axis = self._near(band, position, intensity, usable)
            doubts = [each for each in notices(axis.warnings) if each.code == "off-the-range"]
            if axis.reference or not doubts:
                return axis
        else:
            axis, doubts = self._from_pairs(position, _NO_RANGE, "linear"), []
        low, high = np.sort(axis.wavenumber[[0, -1]]).tolist()
        axis = self._near((low, high), position, intensity, usable)
        return replace(axis, warnings=(*doubts, *axis.warnings))

    def _near(self, band: Band, position: Array, intensity: Array, usable: Array | None) -> Axis:
        keys, added = self.keys, AddedLines.read(self.keys.lines)
        at_hand = self.reference if band == keys.range else None
        try:
            reference = at_hand or first_reference(keys, band)
        except NotCoveredError as error:
            return self._from_pairs(position, str(error), self.model)
        rivals = fallback_references(
            keys.reference, *band, keys.resolution, added=added, margin=MARGIN + overhang(band)
        )
        axis = calibrate_axis(
            position,
            intensity,
            band,
            reference,
            usable=usable,
            model=self.model,
            pairs=self.pairs,
            either_direction=self.is_picture,
            fallbacks=rivals,
            overhang=overhang(band) if self.is_picture else 0.0,
        )
        warnings = [*axis.warnings, *(() if at_hand else reference.warnings)]
        if added and not added.lie_in(*band):
            text = f"None of the added lines lies in {band[0]:.0f}:{band[1]:.0f} cm-1."
            warnings.append(Notice(text, code="lines-out-of-range", source="roll"))
        return replace(axis, warnings=tuple(warnings))

    def _from_pairs(self, position: Array, reason: str, model: Model) -> Axis:
        return axis_from_pairs(
            position, self.pairs, reason, model=model, either_direction=self.is_picture
        )
