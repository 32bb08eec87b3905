"""The headline numbers of an analysis, for the terminal, the report and the CSV file alike."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from ftirlab.core.estimate import Estimate

if TYPE_CHECKING:
    from ftirlab.analysis.calibration import Calibration


class Line(NamedTuple):
    quantity: str
    of: str
    estimate: Estimate
    remark: str = ""


def summarize(results: Mapping[str, Any], *, everything: bool = False) -> list[Line]:
    """From `Pipeline.results`. With ``everything``, also the checks and the other gas methods."""
    lines = []
    for row in results.get("calibration", {}).get("blackbodies", []) * everything:
        if row["recovered"]:
            stated = f"stated: {row['state']['temperature']:.2f} K"
            stated += "; without the correction for non-linearity" if row["linear"] else ""
            lines.append(
                Line("left-out blackbody", row["name"], _estimate(row["recovered"]), stated)
            )
    for label, fit in results.get("temperature", {}).items():
        remark = "" if fit["is_blackbody"] else "not a blackbody"
        lines.append(Line("temperature", label, _estimate(fit["temperature"]), remark))
    gas = results.get("gas", {})
    if "column" in gas:
        for key in ("column", "mole_fraction", "gas_temperature"):
            assumed = key == "gas_temperature" and not gas["temperature_fitted"]
            remark = "assumed" if assumed else "" if gas["detected"] else "not detected"
            lines.append(Line(key.replace("_", " "), gas["gas"], _estimate(gas[key]), remark))
    for group, prefix in (("samples", ""), ("methods", "method: ")) if everything else ():
        for name, result in gas.get(group, {}).items():
            remark = "" if result["detected"] else "not detected"
            if prefix and name != "fit" and any("saturated" in x for x in result["warnings"]):
                remark = "reads low: the lines are saturated"
            lines.append(Line("column", prefix + name, _estimate(result["column"]), remark))
    return lines


def _estimate(stored: Mapping[str, Any]) -> Estimate:
    value, uncertainty = (stored[key] for key in ("value", "uncertainty"))
    return Estimate(value, float("nan") if uncertainty is None else uncertainty, stored["unit"])


def explain_check(calibration: "Calibration") -> str:
    """What the errors of the left-out blackbodies mean."""
    text = "Each blackbody in turn is left out, and measured using the others."
    if calibration.nonlinearity and any(row.linear for row in calibration.blackbodies):
        text += (
            " Two others cannot correct the non-linearity, so these errors show how much it would "
            "cost, not what is left of it. A fourth blackbody checks the correction."
        )
    return text
