"""Every reference is matched to the trace, and the one that resembles it most wins."""

from collections.abc import Iterable, Iterator
from itertools import tee

from ftirlab.core.arrays import Array, Band
from ftirlab.core.spectrum import Spectrum, require_spectrum
from ftirlab.rolls.axis.lines import Pairs
from ftirlab.rolls.axis.matching import Matched, NearMissError, match_lines
from ftirlab.rolls.axis.overhang import ends_beyond
from ftirlab.rolls.axis.profiles import Profile, reference_profile, trace_profile
from ftirlab.rolls.axis.search import reach

# No other reference can do noticeably better than this correlation, so none is built.
_AS_GOOD_AS_IT_GETS = 0.97
_SLACK = 3.0  # cm-1


class Contest:
    """One trace, and references that are built when they are first needed."""

    def __init__(
        self, position: Array, intensity: Array, usable: Array, references: Iterable[Spectrum]
    ) -> None:
        self._points = position, intensity, usable
        self._unread = iter(references)

    def trace_over(self, span: float) -> Profile:
        return trace_profile(*self._points, span)

    def matches(
        self,
        ends: tuple[float, float],
        *,
        either_direction: bool = False,
        through: Pairs | None = None,
        strained: bool = False,
    ) -> list[Matched]:
        """Those that pass, the best first. If none does, the nearest miss is raised.

        ``ends`` are the guessed wavenumbers of the first and the last position.
        """
        low, high = sorted(ends)
        trace, beyond = self.trace_over(high - low), 2 * reach(high - low) + _SLACK
        guesses = [ends, (ends[1], ends[0])][: 1 + either_direction]
        found, refusals = [], []
        for reference in self._references():
            profile = reference_profile(reference, (low - beyond, high + beyond))
            try:
                _require_cover(reference, profile, (low, high))
                found.append(match_lines(trace, reference, profile, guesses, through, strained))
            except NearMissError as refusal:
                refusals.append(refusal)
            if found and found[-1].likeness > _AS_GOOD_AS_IT_GETS:
                break
        if not found:
            raise max(refusals, key=lambda refusal: refusal.likeness)
        return sorted(found, key=lambda each: -each.likeness)

    def matches_beyond(self, rough: Band, overhang: float, either_direction: bool) -> list[Matched]:
        """The same, for a trace that holds the rough range and goes on beyond it."""
        band = (rough[0] - overhang - _SLACK, rough[1] + overhang + _SLACK)
        profiles = [reference_profile(each, band) for each in self._references()]
        ends = ends_beyond(self.trace_over, profiles, rough, overhang, either_direction)
        return self.matches(ends, strained=True)

    def _references(self) -> Iterator[Spectrum]:
        self._unread, again = tee(self._unread)
        for reference in again:
            require_spectrum(reference)
            yield reference


def _require_cover(reference: Spectrum, profile: Profile, band: Band) -> None:
    inside = (profile.grid >= band[0]) & (profile.grid <= band[1])
    slack = min(_SLACK, (band[1] - band[0]) / 4)
    short = reference.band[0] > band[0] + slack or reference.band[1] < band[1] - slack
    if short or profile.valid[inside].mean() < 0.5:
        raise NearMissError(
            f"The reference {reference.name} ({reference.describe_grid()}) does not cover "
            f"{band[0]:g}:{band[1]:g} cm-1. Check the range, or choose another reference.",
            likeness=1.0,  # it outranks any other cause
        )
