"""The practical from exported files, each given its role in a TOML file."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from ftirlab.analysis.calibration.instrument import require_stated_temperature
from ftirlab.core.errors import InputError
from ftirlab.core.frame import BlackbodyState, Frame
from ftirlab.core.interferogram import Measurement
from ftirlab.core.names import PathLike
from ftirlab.core.settings import Emissivity, FilePath, NonNegative, Settings, Temperature, load
from ftirlab.core.shipped import locate
from ftirlab.experiment.analysis import Analysis
from ftirlab.formats import read_raw_together
from ftirlab.pipeline import Pipeline, merge_settings
from ftirlab.pipeline.settings import AnalysisSettings, checked_settings


class BlackbodyFile(Settings):
    file: str
    temperature: Temperature | None = None
    """Default: what the file states."""

    emissivity: Emissivity = 1.0
    uncertainty: NonNegative = 0.1

    def state(self, data: Measurement) -> BlackbodyState:
        kelvin = self.temperature or require_stated_temperature(
            data, 'Give it in the practical\'s file, like temperature = "40C".'
        )
        return BlackbodyState(kelvin, self.uncertainty, self.emissivity)


class SurfaceFile(Settings):
    file: str
    emissivity: Emissivity | None = None


class PairFiles(Settings):
    sample: str
    background: str


def _file_alone(entry: Any) -> Any:
    return {"file": entry} if isinstance(entry, str) else entry


class PracticalFile(Settings):
    name: str = "Ammonia practical"
    folder: FilePath | None = None
    """Of the spectra. Default: this file's."""

    blackbodies: tuple[Annotated[BlackbodyFile, BeforeValidator(_file_alone)], ...] = ()
    surfaces: dict[str, Annotated[SurfaceFile, BeforeValidator(_file_alone)]] = Field(
        default_factory=dict
    )
    pairs: dict[str, PairFiles] = Field(default_factory=dict)
    analysis: dict[str, dict[str, Any]] = Field(default_factory=dict)

    def roles(self) -> Iterator[tuple[str, str, dict[str, Any]]]:
        """Each file, with its frame's label and other fields. The blackbodies come first."""
        for each in self.blackbodies:
            yield each.file, each.file, {"role": "blackbody"}
        for label, surface in self.surfaces.items():
            yield surface.file, label, {"scene": label, "emissivity": surface.emissivity}
        for scene, pair in self.pairs.items():
            yield pair.background, f"{scene}, background", {"role": "background", "scene": scene}
            yield pair.sample, f"{scene}, sample", {"role": "sample", "scene": scene}


def analyze(
    practical: PathLike, settings: AnalysisSettings | None = None, *, folder: PathLike | None = None
) -> Analysis:
    """Analyse the exported files that a practical's TOML file lists.

    Parameters
    ----------
    practical : str or Path
        The TOML file, or the name of a shipped one.
    settings : dict, optional
        For each stage's name, the keys to change, like ``{"temperature": {"range": (850, 1100)}}``.
        They go over the file's own.
    folder : str or Path, optional
        Where the spectra are. Default: where the file says, or else beside it.

    Returns
    -------
    Analysis
        With ``results`` (temperatures in K, gas columns in ppm m), ``warnings``, ``plot()``,
        ``to_pandas()`` and ``write_report(folder)``.

    References
    ----------
    Reis, La Barbera, Dhelipan and Sarla (2025), a lab report on an FTIR practical.

    Examples
    --------
    >>> x = np.arange(700.0, 1400)
    >>> for name, kelvin in dict(cold=280, hot=350, wall=295).items():
    ...     signal = 0.01 * ftirlab.planck(x, kelvin) + 0.3
    ...     np.savetxt(name + ".dpt", np.column_stack([x, signal]))
    >>> _ = Path("practical.toml").write_text('''
    ... blackbodies = [{file = "cold.dpt", temperature = "280K"},
    ...                {file = "hot.dpt", temperature = "350K"}]
    ... surfaces = {wall = "wall.dpt"}''')
    >>> wall = ftirlab.analyze("practical.toml").results["temperature"]["wall"]
    >>> round(wall["temperature"]["value"], 1)
    295.0
    """
    path = locate("practicals", practical)
    file = load(PracticalFile, path)
    own = checked_settings(file.analysis, f"{path}: analysis", path.parent)
    pipeline = Pipeline(merge_settings(own, settings or {}), strict=True)
    roles = list(file.roles())
    if not roles:
        raise InputError(f"{path} lists no blackbodies, surfaces or pairs.")
    if len({each.file for each in file.blackbodies}) < len(file.blackbodies):
        raise InputError(f"{path}: the same file is listed for two blackbodies.")
    if not (folder or file.folder or Path(practical).is_file()):
        raise InputError(f"'{practical}' only lists its spectra. Say where they are with --folder.")
    directory = Path(folder or file.folder or path.parent)
    files = [directory / name.replace("\\", "/") for name, _, _ in roles]
    measurements = read_raw_together(files)
    for blackbody, data, (_, _, fields) in zip(file.blackbodies, measurements, roles, strict=False):
        fields["blackbody"] = blackbody.state(data)

    analysis = Analysis(
        pipeline, file.name, [f"{len(roles)} spectra, listed in {path.name}"], rows={}
    )
    analysis.sources = [each.absolute() for each in (path, *files)]
    for index, ((name, label, fields), data) in enumerate(zip(roles, measurements, strict=True)):
        analysis.process(Frame(replace(data, name=name), label, index=index, **fields))
    analysis.finish()
    pipeline.conclusions()
    return analysis
