"""Checking an interferogram, as it was read, against the spectrum that lies beside it."""

from collections.abc import Callable
from dataclasses import replace

from ftirlab.core.errors import InputError
from ftirlab.core.interferogram import Interferogram, Measurement
from ftirlab.core.notice import Notice
from ftirlab.core.spectrum import Spectrum
from ftirlab.formats.source import StoredResult


def checked(
    data: Interferogram, block: str, result: StoredResult, read: Callable[[str], Measurement]
) -> Interferogram:
    """With the misfit in its metadata, and a warning if that is too great.

    This is done on reading, so that every use of the file has it, and a run records it.
    """
    from ftirlab.analysis.agreement import TOLERANCE, agreement

    try:
        stored = read(result.spectrum)
        beams = [data if name == block else read(name) for name in result.interferograms]
    except InputError:  # a damaged block is reported to whoever asks for it
        return data
    sample, *background = (each for each in beams if isinstance(each, Interferogram))
    if not isinstance(stored, Spectrum):
        return data
    tolerance = result.tolerance or TOLERANCE
    found = agreement(
        stored, sample, *background, same_scale=result.same_scale, tolerance=tolerance
    )
    if found is None:
        return data
    data = replace(data, metadata={**data.metadata, "misfit_to_stored": found.misfit})
    if found.misfit <= tolerance:
        return data
    causes = [found.cause] if found.cause else []
    if result.later:
        causes.append(f"Theirs was processed further ({', '.join(result.later)}).")
    unknown = "Either theirs was processed further, or we misread a setting of the file."
    warning = Notice(
        f"{data.name}: our transform disagrees with the spectrum that the instrument's program "
        f"stored in the file, by {100 * found.misfit:.2g} % rms of its peak. "
        f"{' '.join(causes) or unknown} Compare the two before you trust either.",
        code="stored-spectrum-differs",
        source="file",
    )
    return replace(data, warnings=(*data.warnings, warning))
