"""What a report, or the terminal, says about fringes."""

from ftirlab.analysis.channeling import ChannelingFit, causes
from ftirlab.analysis.gas import GasResult
from ftirlab.core.plots import Plot
from ftirlab.core.report_parts import Section, Table
from ftirlab.pipeline.stages.channeling import fringe_plot, periodogram_plot


def beam_table(fit: ChannelingFit) -> Table:
    headings = ["Amplitude", "Period", "A maximum at", "Optical thickness", "Could be"]
    rows: list[list[object]] = [
        [
            beam.amplitude.scaled(1000, "per mille"),
            beam.period,
            beam.phase,
            f"{causes.optical_thickness(beam.period.value):.3g} mm",
            _could_be(beam.period.value),
        ]
        for beam in fit.beams
    ]
    if len(fit.pieces) > 1:
        headings.append("Range")
        for row, beam in zip(rows, fit.beams, strict=True):
            row.append(f"{beam.band[0]:.0f}:{beam.band[1]:.0f}")
    return Table(headings, rows)


def remarks(fit: ChannelingFit) -> list[str]:
    low, high = fit.measured.band
    if not fit.beams:
        return [f"No fringe stands above the noise in {low:.1f}:{high:.1f} cm-1."]
    lines = [str(fit.verdict)]
    if survey := causes.survey_at((low + high) / 2):
        strongest = max(beam.amplitude.value for beam in fit.beams)
        lines.append(
            f"The strongest fringe is {1000 * strongest:.2g} per mille. NDACC's spectrometers "
            f"({survey.detector}) have {1000 * survey.least:g} to {1000 * survey.most:g}, with a "
            f"median of {1000 * survey.median:g} (Blumenstock et al. 2021)."
        )
    return lines


def channeling_section(title: str, fit: ChannelingFit) -> Section:
    parts: list[str | Table | Plot] = [beam_table(fit)] if fit.beams else []
    return Section(title, [*parts, *remarks(fit), fringe_plot(fit), periodogram_plot(fit)])


def cost_of_channeling(result: GasResult) -> str:
    """Of a result by the method ``fit``."""
    found = result.details["channeling"]
    text = (
        f"Assumed channeling would cost {found['random']:.2g} ppm m at random and "
        f"{found['systematic']:.2g} systematically, beside the stated uncertainty."
    )
    if found["unseen"]:
        unseen = ", ".join(f"{period:g}" for period in found["unseen"])
        text += f" Periods of {unseen} cm-1 are too short to show at this resolution."
    if "beams" in found:
        text += (
            f" Beams fitted with the gas: {len(found['beams'])}. Without them the column would "
            f"differ by {found['shift_if_ignored']:+.2g} ppm m."
        )
    return text


def _could_be(period: float) -> str:
    if parts := causes.usual_parts(period):
        return ", or ".join(parts)
    plates = causes.thicknesses(period)
    return ", or ".join(f"{plates[name]:.2g} mm of {name}" for name in ("air", "KBr", "ZnSe"))
