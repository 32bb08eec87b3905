"""Files that we know of but do not read: what each may be, and what to export instead."""

from ftirlab.formats.source import Contents, Source

_OLE = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
_JASCO = "a JASCO file. In Spectra Manager, export it as CSV or JCAMP-DX"
_SHIMADZU = "a Shimadzu file. In its program, export it as text or JCAMP-DX"
_AGILENT = "an Agilent (Varian) file. In Resolutions Pro, export it as SPC or CSV"
# These have no mark of their own, or only that of a container which many programs use.
_BY_EXTENSION = {
    **dict.fromkeys((".jws", ".jwb"), _JASCO),
    **dict.fromkeys((".spc", ".ispd", ".smf", ".irs"), _SHIMADZU),
    **dict.fromkeys((".bsp", ".seq", ".dmt"), _AGILENT),
    ".xls": "an old Excel workbook. Save it as .xlsx or CSV",
    ".xlsx": "a workbook with a password. Save it without one",
}
_ANY_CONTAINER = (
    "an OLE container, as are JASCO .jws, Shimadzu .spc, Agilent .bsp and old Excel .xls files. "
    "Export it from its program as CSV or JCAMP-DX"
)


def recognizes(source: Source) -> bool:
    """The last resort: a binary file that no reader knows."""
    if source.start.startswith(_OLE):
        return True
    return _extension(source) in _BY_EXTENSION.keys() - {".xlsx"} and not source.opening


def contents(source: Source) -> Contents:
    known = _BY_EXTENSION.get(_extension(source), _ANY_CONTAINER)
    raise source.error(f"ftirlab does not read this format. It may be {known}.")


def _extension(source: Source) -> str:
    return "." + source.path.name.lower().removesuffix(".gz").rpartition(".")[2]
