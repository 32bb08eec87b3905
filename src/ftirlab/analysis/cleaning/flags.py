"""Why a value was replaced and what became of a spectrum, singly and counted over many."""

from collections import Counter
from enum import IntEnum
from typing import Any

import numpy as np

from ftirlab.core.arrays import Array
from ftirlab.core.notice import Advice, Notice

# Spikes strike at random, so a channel that has one this often may hold a line. Chosen by trial.
_HABITUAL_SHARE, _FEWEST_HABITUAL = 0.25, 4
POOR_FILL = 1.0
"""A fill with a larger uncertainty, in kelvin, is poor. It is twice the AIRS document's goal."""
# Some poor fills are usual, in cold scenes and beside strong lines, and each has its flag.
_MANY_POOR = 0.25  # of the fills
_VERDICTS = {
    "new_feature": "lines that the training set lacks, perhaps of a gas. They are kept; only bad "
    "channels, and spikes far taller than the lines, were replaced",
    "foreign": "unlike the training set, and left alone. Check the unit, or train on scenes "
    "like these",
    "empty": "over half of the channels are missing or bad, so nothing was filled",
}


class Reason(IntEnum):
    """The numbers are those of the AIRS product's ``L1cSynthReason``."""

    KEPT = 0
    GAP = 1
    LISTED_AS_BAD = 2
    MISSING = 3
    NOISY = 4
    NOISE_UNKNOWN = 5
    TOO_HOT = 7
    TOO_COLD = 8
    SPIKE_UP = 9
    SPIKE_DOWN = 10
    RAISED_BY_INHOMOGENEITY = 11
    LOWERED_BY_INHOMOGENEITY = 12


class Verdict(IntEnum):
    FAMILIAR = 0
    """Cleaned in full."""
    NEW_FEATURE = 1
    """It has lines that the training set lacks. Only what cannot be a line was replaced."""
    FOREIGN = 2
    """It is unlike the training set throughout, and was not touched."""
    EMPTY = 3
    """Under half of its channels are usable, and it was not touched."""


class Doubt(IntEnum):
    """What speaks against a value of the output."""

    NONE = 0
    POOR_FILL = 1
    """It was made up, and its uncertainty is above `POOR_FILL`."""
    KEPT_OUTLIER = 2
    """The model does not explain it, but it may be a line, and stays as measured."""
    REPLACED_LONE_LINE = 3
    """It was replaced as a spike, but may be a lone line: its channel is sparse, or it recurs."""
    NOT_FILLED = 4
    """It is bad, but stays as given: the model knows nothing of its part of the spectrum."""


class Tally:
    def __init__(self, wavenumber: Array) -> None:
        self.spectra, self._fills = 0, 0
        self.replaced: Counter[str] = Counter()
        self.flagged: Counter[str] = Counter()
        self.doubted: Counter[str] = Counter()
        self._wavenumber, self._spikes = wavenumber, np.zeros(wavenumber.size, int)

    def add(self, reason: Array, verdict: Array, doubt: Array) -> "Tally":
        """The last axis of ``reason`` and ``doubt`` runs over the channels."""
        places = np.flatnonzero(reason > Reason.GAP.value)  # an enum would widen the array
        reasons = reason.ravel()[places]
        spiking = places[(reasons == Reason.SPIKE_UP) | (reasons == Reason.SPIKE_DOWN)]
        self._spikes += np.bincount(spiking % self._spikes.size, minlength=self._spikes.size)
        self.replaced.update(_by_name(reasons, Reason))
        self.flagged.update(_by_name(verdict[verdict != 0], Verdict))
        self.doubted.update(_by_name(doubt[doubt != 0], Doubt))
        self._fills += int(np.count_nonzero(reason))
        self.spectra += verdict.size
        return self

    @property
    def warnings(self) -> list[Notice]:
        share = f"{{}} of {self.spectra} spectra" if self.spectra > 1 else "The spectrum"
        warnings = [
            Notice(
                f"{share.format(count)}: {_VERDICTS[name]}.",
                code=f"{name.replace('_', '-')}-spectrum",
                source="cleaning",
            )
            for name, count in self.flagged.items()
        ]
        # Chance does not strike one channel again and again.
        often = self._spikes > max(_FEWEST_HABITUAL, _HABITUAL_SHARE * self.spectra)
        if places := [f"{each:.2f}" for each in self._wavenumber[often]]:
            listed = ", ".join(places if len(places) <= 8 else [*places[:8], "..."])
            warnings.append(
                Notice(
                    f"At {listed} cm-1, over a quarter of "
                    "the values were replaced as spikes. The detector is failing there, or the "
                    "line is real and new to the model:",
                    code="frequent-spikes",
                    source="cleaning",
                    advice=Advice(
                        "then keep it with --keep.", "then list it under Cleaning, Keep."
                    ),
                )
            )
        return warnings + self._about_values()

    def _about_values(self) -> list[Notice]:
        warnings = []
        if (poor := self.doubted["poor_fill"]) > _MANY_POOR * self._fills:
            text = (
                f"{poor} of {self._fills} fills are uncertain by more than {POOR_FILL:g} K. "
                "They have the doubt 1."
            )
            warnings.append(Notice(text, code="poor-fills", source="cleaning"))
        if lone := self.doubted["replaced_lone_line"]:
            text = (
                f"{lone} of the spikes may be real lines, since they recur on one channel, or lie "
                "on channels far from their neighbours. They were replaced, and have the doubt 3. "
                "If a gas absorbs there,"
            )
            advice = Advice("keep its band with --keep.", "list its band under Cleaning, Keep.")
            warnings.append(Notice(text, "spike-or-line", "cleaning", advice))
        if unfilled := self.doubted["not_filled"]:
            text = (
                f"{unfilled} bad values were not replaced, since the training set has no values in "
                "a long run of channels there. They have the doubt 4."
            )
            warnings.append(Notice(text, code="not-filled", source="cleaning"))
        return warnings

    def to_json(self) -> dict[str, Any]:
        counts = {name: {**getattr(self, name)} for name in ("replaced", "flagged", "doubted")}
        return {"spectra": self.spectra, **counts}


def _by_name(flags: Array, kind: type[Reason | Verdict | Doubt]) -> dict[str, int]:
    return {kind(code).name.lower(): int(n) for code, n in enumerate(np.bincount(flags)) if n}
