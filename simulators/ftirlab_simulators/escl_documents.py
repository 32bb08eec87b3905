"""The XML that an eSCL scanner sends and understands. Lengths are in 1/300 inch."""

from dataclasses import dataclass
from xml.etree import ElementTree

RESOLUTIONS = (75, 150, 300, 600)
MODES = ("RGB24", "Grayscale8")
SUFFIXES = {"image/png": ".png", "image/jpeg": ".jpg"}
_USUAL_COMPRESSION = 25
_SPACES = {
    "scan": "http://schemas.hp.com/imaging/escl/2011/05/03",
    "pwg": "http://www.pwg.org/schemas/2010/12/sm",
}


@dataclass(frozen=True)
class Order:
    left: int
    top: int
    width: int
    height: int
    source: str
    mode: str
    format: str
    dpi: int
    compression: int


def read_order(body: bytes, bed: tuple[int, int]) -> Order | None:
    """None for settings that the scanner does not understand or offer."""
    try:
        root = ElementTree.fromstring(body)

        def text(path: str) -> str:
            return root.findtext(path, "", _SPACES).strip()

        left, top, width, height = (
            int(text(f"pwg:ScanRegions/pwg:ScanRegion/pwg:{name}"))
            for name in ("XOffset", "YOffset", "Width", "Height")
        )
        dpi, dpi_down = int(text("scan:XResolution")), int(text("scan:YResolution"))
        compression = int(text("scan:CompressionFactor") or _USUAL_COMPRESSION)
    except (ElementTree.ParseError, ValueError):
        return None
    source, mode, kind = map(text, ("pwg:InputSource", "scan:ColorMode", "pwg:DocumentFormat"))
    fits = 0 <= left < left + width <= bed[0] and 0 <= top < top + height <= bed[1]
    offered = source in ("Platen", "Feeder") and mode in MODES and kind in SUFFIXES
    if fits and offered and dpi == dpi_down and dpi in RESOLUTIONS:
        return Order(
            left=left,
            top=top,
            width=width,
            height=height,
            source=source,
            mode=mode,
            format=kind,
            dpi=dpi,
            compression=compression,
        )
    return None


def capabilities(bed: tuple[int, int], model: str) -> bytes:
    modes = "".join(f"<scan:ColorMode>{mode}</scan:ColorMode>" for mode in MODES)
    formats = "".join(f"<pwg:DocumentFormat>{kind}</pwg:DocumentFormat>" for kind in SUFFIXES)
    resolutions = "".join(
        f"<scan:DiscreteResolution><scan:XResolution>{dpi}</scan:XResolution>"
        f"<scan:YResolution>{dpi}</scan:YResolution></scan:DiscreteResolution>"
        for dpi in RESOLUTIONS
    )
    offer = f"""
        <scan:MinWidth>1</scan:MinWidth><scan:MaxWidth>{bed[0]}</scan:MaxWidth>
        <scan:MinHeight>1</scan:MinHeight><scan:MaxHeight>{bed[1]}</scan:MaxHeight>
        <scan:SettingProfiles><scan:SettingProfile>
          <scan:ColorModes>{modes}</scan:ColorModes>
          <scan:DocumentFormats>{formats}</scan:DocumentFormats>
          <scan:SupportedResolutions>
            <scan:DiscreteResolutions>{resolutions}</scan:DiscreteResolutions>
          </scan:SupportedResolutions>
        </scan:SettingProfile></scan:SettingProfiles>"""
    return _document(
        "ScannerCapabilities",
        f"<pwg:MakeAndModel>{model}</pwg:MakeAndModel>"
        f"<scan:Platen><scan:PlatenInputCaps>{offer}</scan:PlatenInputCaps></scan:Platen>"
        f"<scan:Adf><scan:AdfSimplexInputCaps>{offer}</scan:AdfSimplexInputCaps></scan:Adf>"
        "<scan:CompressionFactorSupport><scan:Min>5</scan:Min><scan:Max>95</scan:Max>"
        f"<scan:Normal>{_USUAL_COMPRESSION}</scan:Normal><scan:Step>1</scan:Step>"
        "</scan:CompressionFactorSupport>",
    )


def status(state: str, feeder: str) -> bytes:
    return _document(
        "ScannerStatus",
        f"<pwg:State>{state}</pwg:State><scan:AdfState>ScannerAdf{feeder}</scan:AdfState>",
    )


def _document(name: str, content: str) -> bytes:
    spaces = " ".join(f'xmlns:{prefix}="{space}"' for prefix, space in _SPACES.items())
    return (
        f'<?xml version="1.0" encoding="UTF-8"?>\n<scan:{name} {spaces}>'
        f"<pwg:Version>2.0</pwg:Version>{content}</scan:{name}>\n"
    ).encode()
