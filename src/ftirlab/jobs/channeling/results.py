"""The folder of results of one file."""

from pathlib import Path

from ftirlab.core.errors import InputError
from ftirlab.core.notice import Notice, notices
from ftirlab.core.writing import remove_stale, together, write_bytes, write_text
from ftirlab.formats import sfit4_rewriting, write
from ftirlab.formats.source import Source
from ftirlab.formats.text.writer import write_csv
from ftirlab.jobs.channeling.control import control_text
from ftirlab.jobs.channeling.fitting import FileFit

_OUR_WRITERS = (".jdx", ".dx", ".jcm", ".spc", ".dpt", ".nc")
_SUFFIXES = (".t15asc", ".bnr", *_OUR_WRITERS)


@together()
def write_results(
    result: FileFit, folder: Path, *, report: bool = True
) -> tuple[Path, list[Notice]]:
    """Gives the corrected spectrum's file in the input's format, or else as CSV; and warnings."""
    table = folder / "corrected.csv"
    write_csv(table, next(iter(result.corrected.values())))
    control, warnings = control_text(result.windows)
    write_text(folder / "beams.ctl", control)
    like_the_input, remarks = _write_like_the_input(result, folder)
    warnings += remarks
    if len(result.corrected) > 1 and not like_the_input:
        text = (
            f"corrected.csv holds only the block {next(iter(result.corrected))}. For another one, "
            "give --band or --block."
        )
        warnings.append(Notice(text, "first-block-only", "channeling"))
    for suffix in _SUFFIXES:
        if (other := folder / f"corrected{suffix}") != like_the_input:
            remove_stale(other)
    if report:
        write_text(folder / "report.html", _report(result, [*result.warnings, *warnings]))
    else:
        remove_stale(folder / "report.html")
    return like_the_input or table, warnings


def _write_like_the_input(result: FileFit, folder: Path) -> tuple[Path | None, list[Notice]]:
    source = Source(result.path)
    if suffix := sfit4_rewriting.suffix_of(source):
        changed = {each.window.block for each in result.windows if each.fit.beams}
        blocks = {name or "1": result.corrected[name].values for name in changed}
        content = sfit4_rewriting.with_intensities(source, blocks) if blocks else source.content
        write_bytes(target := folder / f"corrected{suffix}", content)
        return target, []
    suffix = Path(result.path.name.lower().removesuffix(".gz")).suffix
    if suffix not in _OUR_WRITERS:
        return None, []
    target = folder / f"corrected{suffix}"
    try:
        return target, notices(write(target, next(iter(result.corrected.values()))))
    except InputError as error:
        text = f"The corrected spectrum is only in corrected.csv. {error}"
        return None, [Notice(text, "other-format", "channeling")]


def _report(result: FileFit, warnings: list[Notice]) -> str:
    # Drawing takes longer to import than a small file takes to fit.
    from ftirlab.pipeline.stages.channeling import channeling_section
    from ftirlab.report.page import render_page

    several = len(result.windows) > 1
    sections = [
        channeling_section(each.title if several else "Fringes", each.fit)
        for each in result.windows
    ]
    return render_page(f"Channeling of {result.path.name}", [], sections, warnings)
