"""Whether the noise in frames of a still scene is independent between pixels and frames."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...assumptions.frames import (
    fine_variance,
    frame_warning,
    planes_of_tiles,
    stack_correlation,
    variance_ratio,
)
from ...assumptions.pixels import pixel_correlation, tiles_of
from .planes import is_mosaic

__all__: list[str] = []

Tiles = NDArray[np.float32]

_TILES, _MOST_TILES = 1024, 4096  # of each frame, and in all
_GROUPS = 12


class StillFrames:
    """Tiles from the first runs of two or three frames that show the same scene."""

    def __init__(self) -> None:
        self._runs: list[Tiles] = []
        self._mosaic = False

    @property
    def full(self) -> bool:
        return sum(run.shape[1] for run in self._runs) >= _MOST_TILES

    def add(self, *frames: NDArray[Any]) -> None:
        greens = [frame if frame.ndim == 2 else frame[..., 1] for frame in frames]
        self._mosaic = self._mosaic or is_mosaic(greens[0])
        run = np.stack([tiles_of(green, _TILES) for green in greens])
        self._runs.append(run[:, (run[0] != run[1]).mean(axis=(1, 2)) > 0.3])  # those with noise

    def warnings(self) -> tuple[str | None, str | None]:
        """One on the pixels and one on the frames, each None if all is well."""
        pairs = self._joined(2)
        if pairs is None:
            return None, None
        # The brighter tiles, since the gain depends on the shot noise alone.
        first, second = _by_level(pairs)[:, pairs.shape[1] // 4 :]
        found = [_shared_by_pairs(_by_level(planes_of_tiles(pairs) if self._mosaic else pairs))]
        if (trios := self._joined(3)) is not None:
            found.append(stack_correlation(*trios))
        between_frames = (frame_warning(*each, least=0.08) for each in found[::-1])
        return pixel_correlation(second - first).warning(), next(filter(None, between_frames), None)

    def _joined(self, frames: int) -> Tiles | None:
        runs = [run[:frames] for run in self._runs if len(run) >= frames and run.shape[1]]
        return np.concatenate(runs, axis=1) if runs else None


def _by_level(runs: Tiles) -> Tiles:
    return runs[:, runs.mean(axis=(0, 2, 3)).argsort()]


def _shared_by_pairs(pairs: Tiles) -> tuple[float, float]:
    """The correlation between two frames, and its error, from tiles in order of their level.

    Whatever the two share drops out of their difference. Of that, a dark pattern is the same at
    every level, and texture and PRNU grow as its square. Only noise grows as the variance does.
    """
    # Finer towards dark, where the three differ most.
    ends = np.rint(pairs.shape[1] * np.linspace(0, 1, _GROUPS + 1)[1:-1] ** 1.7).astype(int)
    groups = [group for group in np.split(pairs, ends, axis=1) if group.shape[1] >= 4]
    if len(groups) < 6:
        return 0.0, np.inf
    ratios, errors = np.transpose([variance_ratio(a + b, a - b) for a, b in groups])
    variances = np.array([np.median(fine_variance(a - b)) for a, b in groups])
    if variances.max() < 2.5 * variances.min() or ratios.min() <= 1:
        return 0.0, np.inf
    terms = (variances / np.median(variances))[:, None] ** [-1, 0, 1] / (ratios * errors)[:, None]
    found = (ratios - 1) / (ratios * errors)
    solver = np.linalg.pinv(terms)
    # Texture comes and goes from level to level, and that scatter widens the error.
    scatter = np.sum((found - terms @ solver @ found) ** 2) / (len(groups) - 3)
    excess = min(solver[1] @ found, ratios.min() - 1)
    if excess <= 0:
        return 0.0, np.inf
    error = np.linalg.norm(solver[1]) * max(scatter, 1)
    return float(excess / (excess + 2)), float(error / (excess + 2))
