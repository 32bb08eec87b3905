"""How long a Bruker spectrometer may take over a measurement."""

_OVERHEAD = 2.0  # s to start and to save, roughly
_SECONDS_PER_SCAN = 0.5  # at 1 cm-1 or coarser; a rough figure for an ordinary scanner velocity
_USUAL_SCANS = 32  # a guess, where only the experiment file knows
_LEAST_ALLOWED = 1000.0  # s, as brukeropus allows
_MARGIN = 4  # the slow velocities of a DTGS detector take several times the estimate


def estimated_time(scans: int | None, resolution: float | None) -> float:
    """In seconds. The mirror travels further for a finer resolution."""
    return _OVERHEAD + _SECONDS_PER_SCAN * (scans or _USUAL_SCANS) / min(resolution or 1.0, 1.0)


def allowed_time(stated: float | None, estimate: float) -> float:
    return max(_LEAST_ALLOWED, _MARGIN * estimate) if stated is None else stated
