"""From frames to the levels of a sweep, and from linear frames to transmittance."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..checks import as_levels
from ..estimation.frames.planes import planes_of, without_copies

__all__ = ["flat_field", "typical_levels"]


def typical_levels(frame: ArrayLike, *, mosaic: bool = False) -> dict[str, float]:
    """The level of each colour plane of an evenly lit frame: the mean of its middle fifth.

    Pixels keep their rank under any rising response, so the middle ones follow the response itself.
    A plain mean would blur it with the lens's shading, and turn a hard clip into a roll-off.
    """
    planes = planes_of(without_copies(as_levels(frame, 16)), mosaic)
    return {name: _middle_fifth(plane) for name, plane in planes.items()}


def flat_field(image: ArrayLike, white: ArrayLike, black: ArrayLike) -> NDArray[np.float32]:
    """(image - black) / (white - black), Eq. 1, of linear values. NaN where white is not lit."""
    image, white, black = (np.asarray(frame, np.float32) for frame in (image, white, black))
    span = white - black
    return (image - black) / np.where(span > 0, span, np.float32("nan"))


def _middle_fifth(plane: NDArray[Any]) -> float:
    counts = np.bincount(plane.ravel())
    levels = np.flatnonzero(counts)
    if len(levels) == 1:
        return float(levels[0])
    # Each level stands for an even spread over its step, which resolves fractions of a level.
    step = np.diff(levels).min()
    ends = np.cumsum(counts[levels]) / plane.size
    ranks = np.linspace(0.4, 0.6, 201)
    index = np.searchsorted(ends, ranks)
    within = 0.5 - (ends[index] - ranks) * plane.size / counts[levels[index]]
    # But the top level may be a clip, which holds everything above it too.
    return float(np.mean(levels[index] + step * within * (index < len(levels) - 1)))
