"""A channeling fit in tables and sentences, for the terminal, the window and the report alike."""

from collections.abc import Iterator

from ftirlab.analysis.channeling import causes
from ftirlab.analysis.channeling.result import ChannelingFit, FittedBeam
from ftirlab.core.report_parts import Table

PER_MILLE = 1000
_WORTH_SAYING = 2.0  # the factor by which another limit, or a fading amplitude, must differ
_BORDERS = (1.0, 0.1)  # cm-1; most fringes of an instrument have shorter periods than the first


def beam_table(fit: ChannelingFit) -> Table:
    headings = ["Amplitude", "Period", "A maximum at", "Optical thickness", "Could be"]
    rows: list[list[object]] = [
        [beam.amplitude.scaled(PER_MILLE, "per mille"), beam.period, beam.phase, *_cause(beam)]
        for beam in fit.beams
    ]
    if any(beam.thickness for beam in fit.beams):
        headings[-1] = "Thickness"
    if len({beam.band for beam in fit.beams}) > 1 or len(fit.pieces) > 1:
        headings.append("Range")
        for row, beam in zip(rows, fit.beams, strict=True):
            row.append(f"{beam.band[0]:.0f}:{beam.band[1]:.0f}")
    return Table(headings, rows)


def limit_table(fit: ChannelingFit) -> Table:
    rows = [
        [
            "{:.1f}:{:.1f}".format(*limit.band),
            "{:.3g} to {:.3g} cm-1".format(*limit.periods),
            _per_mille(limit.amplitude) if limit.amplitude < 1 else "none",
        ]
        for limit in fit.limits
    ]
    return Table(["Range", "Periods", "Upper limit"], rows)


def summary(fit: ChannelingFit) -> dict[str, object]:
    rows: dict[str, object] = {} if fit.beams else {"Beams": "none above the noise"}
    for number, beam in enumerate(fit.beams, 1):
        text = f"{beam.amplitude.scaled(PER_MILLE, 'per mille')}, with a period of {beam.period}"
        if beam.band != fit.measured.band and (beam.film or fit.pieces[1:]):
            text += ", in {:.0f}:{:.0f} cm-1".format(*beam.band)
        rows[f"Beam {number}"] = text + (f"; {beam.thickness} thick" if beam.thickness else "")
    return {**rows, "Upper limit of others": _per_mille(fit.upper_limit), "Model": fit.model}


def remarks(fit: ChannelingFit) -> list[str]:
    lines = [text for beam in fit.beams for text in _of_a_sample(beam)]
    if not fit.beams:
        lines.append(
            "No fringe stands above the noise in {:.1f}:{:.1f} cm-1.".format(*fit.measured.band)
        )
    if own := [beam.amplitude.value for beam in fit.beams if not beam.is_of_a_sample]:
        lines.append(str(fit.verdict))
        if survey := fit.survey:
            least, most, median = (
                PER_MILLE * v for v in (survey.least, survey.most, survey.median)
            )
            lines.append(
                f"The instrument's strongest fringe is {_per_mille(own[0])}. NDACC's spectrometers "
                f"({survey.detector}) have {least:g} to {most:g}, with a median of {median:g} "
                "(Blumenstock et al. 2021)."
            )
    return [*lines, " ".join(_of_the_limit(fit))]


def _of_the_limit(fit: ChannelingFit) -> Iterator[str]:
    limit = fit.upper_limit
    if limit >= 1:
        yield "The upper limit is the whole continuum: the data exclude no further fringe."
        yield from _of_short_periods(fit)
        return
    shortest = min(each.periods[0] for each in fit.limits)
    longest = min(
        max(e.periods[1] for e in fit.limits if e.band == each.band) for each in fit.limits
    )
    yield (
        f"The upper limit is {_per_mille(limit)}: a {'further ' * bool(fit.beams)}fringe of that "
        f"size, with a period from {shortest:.2g} to {longest:.2g} cm-1, would be found nine times "
        "in ten."
    )
    yield from _of_short_periods(fit)
    if any(beam.film for beam in fit.beams):
        yield "No limit holds near the etalon's period and its harmonics."
    worst = max(fit.limits, key=lambda each: each.amplitude)
    if worst.amplitude > _WORTH_SAYING * limit:
        yield "One that is only in {:.0f}:{:.0f} cm-1".format(*worst.band)
        yield f"could be missed up to {_per_mille(worst.amplitude)}."


def _of_short_periods(fit: ChannelingFit) -> Iterator[str]:
    for period in _BORDERS:
        if _WORTH_SAYING * (limit := fit.upper_limit_below(period)) < fit.upper_limit:
            yield f"For periods below {period:g} cm-1, it is {_per_mille(limit)}."
            return


def _of_a_sample(beam: FittedBeam) -> Iterator[str]:
    if beam.thickness and beam.film:
        index = beam.refractive_index
        yield f"With a refractive index of {index:g}, the thickness is {beam.thickness}."
    elif beam.film:
        yield (
            f"An empty cell with these fringes is {beam.optical_thickness} thick. For a film, "
            "divide that by its refractive index, or give the index."
        )
    if beam.film and beam.film.harmonics > 1:
        yield f"The fringe and {beam.film.harmonics - 1} of its harmonics count as one etalon."
    if beam.film and beam.film.amplitudes[1] > _WORTH_SAYING * beam.film.amplitudes[0]:
        least, most = map(_per_mille, beam.film.amplitudes)
        low, high = beam.band
        yield f"Within {low:.0f}:{high:.0f} cm-1, its amplitude runs from {least} to {most}."


def _cause(beam: FittedBeam) -> tuple[object, object]:
    """The optical thickness, and what could have it."""
    period = beam.period.value
    if beam.is_of_a_sample:
        return beam.optical_thickness, beam.thickness or "a film, a wafer or a cell"
    plates = causes.thicknesses(period)
    parts = causes.usual_parts(period) or [
        f"{plates[name]:.2g} mm of {name}" for name in ("air", "KBr", "ZnSe")
    ]
    return f"{causes.optical_thickness(period):.3g} mm", ", or ".join(parts)


def _per_mille(amplitude: float) -> str:
    return f"{float(f'{PER_MILLE * amplitude:.2g}'):g} per mille"
