"""The XML of eSCL. Its lengths are in 1/300 inch at every resolution."""

import re
from dataclasses import dataclass
from xml.etree import ElementTree

from ftirlab_drivers.links import Garbled

UNITS_PER_INCH = 300
_SCAN = "http://schemas.hp.com/imaging/escl/2011/05/03"
_PWG = "http://www.pwg.org/schemas/2010/12/sm"
_SOURCES = {"Platen": "PlatenInputCaps", "Feeder": "AdfSimplexInputCaps"}


@dataclass(frozen=True)
class Profile:
    """Settings that go together."""

    modes: frozenset[str]
    formats: frozenset[str]
    names_format_twice: bool
    resolutions: tuple[range, ...]

    def offers(self, dpi: int) -> bool:
        return any(dpi in span for span in self.resolutions)


@dataclass(frozen=True)
class Source:
    width: int
    height: int
    profiles: tuple[Profile, ...]


@dataclass(frozen=True)
class Capabilities:
    model: str
    sources: dict[str, Source]
    least_compression: int | None = None


@dataclass(frozen=True)
class Status:
    state: str
    feeder: str


@dataclass(frozen=True)
class Ticket:
    """What a job asks for. ``region`` is left, top, width and height."""

    source: str
    region: tuple[int, int, int, int]
    mode: str
    format: str
    names_format_twice: bool
    dpi: int
    compression: int | None = None

    @property
    def pixels(self) -> tuple[int, int]:
        width, height = (round(side * self.dpi / UNITS_PER_INCH) for side in self.region[2:])
        return width, height

    def to_xml(self) -> bytes:
        def tag(name: str, *content: object) -> str:
            return f"<{name}>{''.join(map(str, content))}</{name}>"

        sides = ("pwg:XOffset", "pwg:YOffset", "pwg:Width", "pwg:Height")
        units = tag("pwg:ContentRegionUnits", "escl:ThreeHundredthsOfInches")
        elements = [
            tag("pwg:Version", "2.0"),
            tag("pwg:ScanRegions", tag("pwg:ScanRegion", units, *map(tag, sides, self.region))),
            tag("pwg:InputSource", self.source),
            "" if self.compression is None else tag("scan:CompressionFactor", self.compression),
            tag("scan:ColorMode", self.mode),
            tag("pwg:DocumentFormat", self.format),
            tag("scan:DocumentFormatExt", self.format) if self.names_format_twice else "",
            tag("scan:XResolution", self.dpi),
            tag("scan:YResolution", self.dpi),
            tag("scan:Duplex", "false") if self.source == "Feeder" else "",
        ]
        return (
            '<?xml version="1.0" encoding="UTF-8"?>'
            f'<scan:ScanSettings xmlns:scan="{_SCAN}" xmlns:pwg="{_PWG}">'
            f"{''.join(elements)}</scan:ScanSettings>"
        ).encode()


def parse_capabilities(body: bytes) -> Capabilities:
    root = _parse(body, "ScannerCapabilities")
    shared = {
        name: each for each in root.iterfind(".//{*}SettingProfile") if (name := each.get("name"))
    }
    sources = {}
    for name, tag in _SOURCES.items():
        if (caps := root.find(f".//{{*}}{tag}")) is not None:
            profiles = tuple(
                _profile(shared.get(each.get("ref", ""), each))
                for each in caps.iterfind(".//{*}SettingProfile")
            )
            sources[name] = Source(_number(caps, "MaxWidth"), _number(caps, "MaxHeight"), profiles)
    least = root.findtext(".//{*}CompressionFactorSupport/{*}Min", "").strip()
    model = _text(root, "MakeAndModel") or "an unnamed scanner"
    return Capabilities(model, sources, int(least) if re.fullmatch(r"[0-9]{1,9}", least) else None)


def parse_status(body: bytes) -> Status:
    root = _parse(body, "ScannerStatus")
    return Status(_text(root, "State"), _text(root, "AdfState"))


def _profile(element: ElementTree.Element) -> Profile:
    def texts(tag: str) -> frozenset[str]:
        return frozenset((each.text or "").strip() for each in element.iterfind(f".//{{*}}{tag}"))

    spans = [
        range(dpi, dpi + 1)
        for each in element.iterfind(".//{*}DiscreteResolution")
        if (dpi := _number(each, "XResolution")) == _number(each, "YResolution")
    ]
    for each in element.iterfind(".//{*}ResolutionRange"):
        step = _number(each, "Step") if _text(each, "Step") else 1
        spans.append(range(_number(each, "Min"), _number(each, "Max") + 1, max(step, 1)))
    extended = texts("DocumentFormatExt")
    formats = texts("DocumentFormat") | extended
    return Profile(texts("ColorMode"), formats, bool(extended), tuple(spans))


def _parse(body: bytes, name: str) -> ElementTree.Element:
    try:
        # Without a document type there are no entities to expand.
        root = None if b"<!DOCTYPE" in body.replace(b"\0", b"") else ElementTree.fromstring(body)
    except (ElementTree.ParseError, ValueError, LookupError):
        root = None
    if root is None or root.tag.rpartition("}")[2] != name:
        raise Garbled(f"it is not eSCL's {name} but {body[:40]!r}")
    return root


def _text(parent: ElementTree.Element, tag: str) -> str:
    return parent.findtext(f".//{{*}}{tag}", "").strip()


def _number(parent: ElementTree.Element, tag: str) -> int:
    text = _text(parent, tag)
    if not text.isdecimal() or len(text) > 9:
        raise Garbled(f"{tag} is {text[:20]!r}")
    return int(text)
