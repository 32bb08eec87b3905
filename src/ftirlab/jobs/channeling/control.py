"""From fitted beams to lines for sfit4.ctl."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import astuple, replace

from ftirlab.analysis.channeling import FittedBeam
from ftirlab.core.arrays import Band
from ftirlab.core.notice import Notice
from ftirlab.formats.sfit4_control import BeamBlock, format_block, format_file
from ftirlab.jobs.channeling.fitting import WindowFit
from ftirlab.physics.channeling import Beam

_LEAST_START = 0.01  # of the amplitude at a window's end; SFIT4's slope is relative to the start


def control_text(windows: Sequence[WindowFit]) -> tuple[str, list[Notice]]:
    """At most one block of each band is in force. All others are comments."""
    texts, done = [], set()
    warnings: list[Notice] = []
    for each in windows:
        band = each.window.band
        blocks = [_block(each, piece) for piece in _pieces(each)]
        in_force = band not in done and not each.on_top
        texts += [
            format_block(block, band, in_force=in_force and not place)
            for place, block in enumerate(blocks)
        ]
        if blocks[0].beams and band not in done:
            warnings += _doubts(each, blocks)
            done.add(band)
    return format_file(texts), warnings


def _pieces(own: WindowFit) -> list[Band]:
    """Those with beams. The first is the one in SFIT4's window, or else that of the strongest."""
    pieces = own.fit.pieces
    found = list(dict.fromkeys(p for b in own.fit.beams for p in pieces if _shared(p, b.band) > 0))
    window = own.window.given.window if own.window.given else None
    if window:
        found.sort(key=lambda piece: -_shared(piece, window))
    if len(pieces) == 1 or all(beam.film for beam in own.fit.beams):
        return [own.fit.measured.band]
    return found


def _shared(one: Band, other: Band) -> float:
    return min(one[1], other[1]) - max(one[0], other[0])


def _block(own: WindowFit, piece: Band) -> BeamBlock:
    """The user's own beams keep their order, their sigmas and the values that they hold fixed."""
    given = own.window.given
    origin = piece[0] if own.origin is None else own.origin
    within = [beam for beam in own.fit.beams if _shared(piece, beam.band) > 0]
    beams, sigmas = [], []
    for found in sorted(within, key=lambda beam: math.inf if beam.prior is None else beam.prior):
        beam = found.from_start().counted_from(origin - found.band[0])
        if found.film and own.fit.model == "PS":
            beam = _as_share_of_the_maxima(beam, piece[1] - origin)
        if given and found.prior is not None:
            sigmas.append(given.sigmas[found.prior])
            beams.append(_like(beam, given.beams[found.prior], sigmas[-1]))
        else:
            sigmas.append(_room(beam, found))
            beams.append(beam)
    window = given.window if given and given.window else (origin, max(piece[1], origin))
    return BeamBlock(own.fit.model, beams, sigmas, window)


def _as_share_of_the_maxima(beam: Beam, width: float) -> Beam:
    """A film's amplitude is a share of the level midway, but the model PS swings down from one.

    So it stays at or below a half, beyond which SFIT4 turns the fringe's minima over.
    """
    ends = (min(max(beam.amplitude * (1 + beam.slope * each), 0), 1) for each in (0, width))
    first, last = (each / (1 + each) for each in ends)
    first = max(first, _LEAST_START * last)
    return replace(beam, amplitude=first, slope=(last / first - 1) / width if beam.slope else 0.0)


def _like(beam: Beam, apriori: Beam, sigmas: Sequence[float]) -> Beam:
    """The same fringe with the held values of its a priori, whose amplitude may be negative."""
    half_turns = 0
    if not sigmas[2]:
        half_turns = round(2 * (apriori.phase - beam.phase) / beam.period)
    elif not sigmas[0]:
        half_turns = int(apriori.amplitude * beam.amplitude < 0)
    beam = replace(
        beam,
        amplitude=beam.amplitude * (-1) ** half_turns,
        phase=beam.phase + half_turns * beam.period / 2,
    )
    values = zip(astuple(beam)[:4], astuple(apriori)[:4], sigmas, strict=True)
    return Beam(*(fitted if sigma else held for fitted, held, sigma in values))


def _room(beam: Beam, found: FittedBeam) -> tuple[float, ...]:
    """Priors for other spectra of this instrument: the period stays, size and phase may wander."""
    period = 3 * found.period.uncertainty if math.isfinite(found.period.uncertainty) else 0.0
    return abs(beam.amplitude), period, beam.period, abs(beam.slope)


def _doubts(own: WindowFit, blocks: list[BeamBlock]) -> Iterator[Notice]:
    band, first = own.window.band, blocks[0]
    low, high = first.window or own.fit.measured.band
    if own.on_top:
        text = (
            f"The beams of band {band} are comments in beams.ctl, since their list would replace "
            "any that SFIT4 has fitted. If it had none, remove the # signs."
        )
        yield Notice(text, "beams-commented-out", "channeling")
    elif blocks[1:]:
        text = (
            f"SFIT4 has one set of beams for a band. In beams.ctl, band {band} has those for "
            f"{low:.1f}:{high:.1f} cm-1, and the other pieces are comments."
        )
        yield Notice(text, "beams-commented-out", "channeling")
    is_for_sfit4 = not all(beam.is_of_a_sample for beam in own.fit.beams)
    if is_for_sfit4 and own.origin is None and any(beam.slope for beam in first.beams):
        text = (
            f"The slopes in beams.ctl count from {low:.4f} cm-1, so they fit only a window that "
            "begins there. For another one, give sfit4.ctl with --start, and --band."
        )
        yield Notice(text, "slope-origin", "channeling")
