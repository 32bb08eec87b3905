"""The frame: one measurement and what was known when it was made."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Generic, Literal, TypeAlias

from typing_extensions import TypeVar

from ftirlab.core.interferogram import Interferogram, Measurement

Role: TypeAlias = Literal["blackbody", "surface", "background", "sample"]
TILE = "tile"
"""The scene of the frames that are tiles of a paper roll."""

UNNAMED = "spectrum"
"""The label of a frame whose step gives neither a label nor a scene."""
NOTE = "note"
"""The key in a measurement's metadata for what the operator wrote about it."""
OWN_LABEL = "own_label"
"""The key in a measurement's metadata under which its driver offers a better label than that."""


@dataclass(frozen=True)
class BlackbodyState:
    """A blackbody while it was viewed.

    Parameters
    ----------
    temperature : float
        As measured, K.
    uncertainty : float
        Standard uncertainty of the temperature, K. Half of its variance is taken to be shared by
        all views of the same ``source``, like a thermometer's offset.
    emissivity : float
        Above 0, and at most 1.
    emissivity_uncertainty : float
        Standard uncertainty of the emissivity.
    source : str
        The blackbody's name.

    Examples
    --------
    >>> ftirlab.BlackbodyState(353.15, emissivity=0.98).uncertainty
    0.1
    """

    temperature: float
    uncertainty: float = 0.1
    emissivity: float = 1.0
    emissivity_uncertainty: float = 0.0
    source: str = "blackbody"


@dataclass(frozen=True)
class ScannedTile:
    """One image of a paper roll. Its pixels stay in their file, since they may be gigabytes.

    The roll is put together when the tile that ``is_last`` arrives.
    """

    path: Path
    is_last: bool = False
    metadata: Mapping[str, Any] = field(default_factory=dict)


Data_co = TypeVar("Data_co", bound=Measurement | ScannedTile, default=Measurement, covariant=True)


@dataclass(frozen=True, eq=False)
class Frame(Generic[Data_co]):
    """One measurement from a bench, a recording or a file, or one tile from a scanner.

    Parameters
    ----------
    data : Spectrum, Interferogram or ScannedTile
        What the instrument gave.
    label : str
        Its name in results. A later frame with the same label takes its place there.
    role : str
        ``"blackbody"`` frames calibrate, ``"surface"`` frames get a temperature, and a
        ``"sample"`` (through the gas) is compared with the last ``"background"`` of its scene.
    scene : str
        What the instrument looked at.
    index : int
        Its number in the run, from 0.
    time : float, optional
        Seconds since 1970, UTC, at the middle of the measurement; None for an exported file.
    blackbody : BlackbodyState, optional
        The one in view, if the role is ``"blackbody"``.
    emissivity : float, optional
        Of a surface, where it is known.
    temperatures : dict of str to float
        What each blackbody of the bench measured, K.
    calibration_round : int
        Blackbody frames of a later round start a new calibration; within a round they add up.
    step : int, optional
        The position of the procedure's step that made this frame.
    warnings : tuple of Notice
        What the bench noticed, such as a blackbody that had not settled.

    Examples
    --------
    >>> x = np.arange(700.0, 1400)
    >>> wall = ftirlab.Spectrum(x, ftirlab.planck(x, 295), ftirlab.RADIANCE)
    >>> ftirlab.Frame(wall, "wall").role
    'surface'
    """

    data: Data_co
    label: str
    role: Role = "surface"
    scene: str = ""
    index: int = 0
    time: float | None = None
    blackbody: BlackbodyState | None = None
    emissivity: float | None = None
    temperatures: Mapping[str, float] = field(default_factory=dict)
    calibration_round: int = 0
    step: int | None = None
    warnings: tuple[str, ...] = ()

    @property
    def series(self) -> str:
        """The curve of a trend that it is a point of. A folder's files all make one."""
        return UNNAMED if self.label == self.data.metadata.get(OWN_LABEL) else self.label


@dataclass(frozen=True, eq=False)
class FrameHeading:
    """What a frame is, without its samples. A stage chooses by these which frames it needs.

    Parameters
    ----------
    label, role, scene, index, time, blackbody, calibration_round : object
        As in the `Frame`.
    size : int
        Of its samples, in bytes.

    Examples
    --------
    >>> frame = ftirlab.Frame(ftirlab.Spectrum([900, 901], [1, 1]), "empty", "background", "sky")
    >>> ftirlab.FrameHeading.of(frame).identity
    ('empty', 'background', 'sky')
    """

    label: str
    role: Role
    scene: str
    index: int
    time: float | None
    blackbody: BlackbodyState | None
    calibration_round: int
    size: int

    @classmethod
    def of(cls, frame: Frame[Any]) -> "FrameHeading":
        return cls(
            label=frame.label,
            role=frame.role,
            scene=frame.scene,
            index=frame.index,
            time=frame.time,
            blackbody=frame.blackbody,
            calibration_round=frame.calibration_round,
            size=_bytes_held(frame.data),
        )

    @property
    def identity(self) -> tuple[str, str, str]:
        """A frame takes the place of an earlier one that has the same."""
        return self.label, self.role, self.scene


def _bytes_held(data: Measurement | ScannedTile) -> int:
    if isinstance(data, ScannedTile):
        return 0
    return data.sweeps.nbytes if isinstance(data, Interferogram) else data.wavenumber.nbytes
