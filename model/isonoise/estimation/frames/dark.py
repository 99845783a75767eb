"""Dark level and dark noise, measured on frames taken without light."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...assumptions.floor import Floor, find_floor
from ...distribution import Floats
from ...errors import InputError
from .survey import Frame

__all__: list[str] = []

_MAX_PIXELS = 2**21


@dataclass(frozen=True)
class Dark:
    """The mean level in DN, the variance and its standard error in DN^2, and any floor."""

    level: float
    variance: float
    error: float
    floor: Floor | None


def measure_dark(frames: Sequence[Frame]) -> Dark:
    """From one or two frames. With one only, the fixed pattern counts as noise."""
    if not frames or frames[0].shape != frames[-1].shape:
        raise InputError("the dark frames are missing or differ in size", "give two of one size")
    rows = slice(None, None, frames[0].size // _MAX_PIXELS // 2 * 2 + 1)  # odd, for mosaics
    first, last = (frame[rows].astype(np.float64).ravel() for frame in (frames[0], frames[-1]))
    noise = _typical(first if len(frames) == 1 else (first - last) / np.sqrt(2))
    squares = (noise - noise.mean()) ** 2
    return Dark(
        level=float(_typical((first + last) / 2).mean()),
        variance=float(squares.mean()),
        error=float(squares.std() / np.sqrt(len(squares))),
        floor=find_floor(frames[0][rows]),
    )


def _typical(values: Floats) -> Floats:
    """Without hot pixels and time stamps, but with the long tails that sCMOS noise has."""
    deviations = np.abs(values - np.median(values))
    smallest_step = deviations.min(where=deviations > 0, initial=2**16)
    return values[deviations <= 6 * max(np.quantile(deviations, 0.9), min(smallest_step, 64))]
