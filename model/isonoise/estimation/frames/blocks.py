"""Frames cut into 8 x 8 blocks, each reduced to its level and its energy per frequency band.

The cosine transform is orthonormal, so white noise puts its variance into every coefficient alike
and independently, while a scene puts most of its energy into the lowest. The first row and column
of coefficients never count as noise: they hold gradients, upright edges and line patterns.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

__all__: list[str] = []

SIDE = 8

_U, _V = np.indices((SIDE, SIDE)).reshape(2, -1)
_COSINES = np.cos(np.pi * np.outer(np.arange(SIDE), np.arange(SIDE) + 0.5) / SIDE)
_COSINES /= np.linalg.norm(_COSINES, axis=1, keepdims=True)
_TRANSFORM = np.kron(_COSINES, _COSINES).astype(np.float32)

# Two diagonals of coefficients make a band; the last three diagonals make the top one.
_BAND = np.where((_U > 0) & (_V > 0), np.minimum((_U + _V) // 2 - 1, 5), -1)
_MEMBERS = _BAND[:, None] == np.arange(6)
DEGREES = _MEMBERS.sum(axis=0)
"""Coefficients per band, lowest frequencies first: the degrees of freedom of its energy."""

_BAND_MEAN = (_MEMBERS / DEGREES).astype(np.float32)
# A coefficient's noise is that of its pixels, weighted by the squared basis function.
_PIXEL_WEIGHTS = _TRANSFORM.T**2 @ _BAND_MEAN
_COARSE = (_BAND <= 0) & (_U + _V > 0)
COARSE_DEGREES = int(_COARSE.sum())
# Low against high frequencies in one direction, among those that are high in the other.
_TILT = np.stack(
    [
        (along > low) & (along < low + 4) & (across > 3)
        for along, across in ((_U, _V), (_V, _U))
        for low in (0, 4)
    ],
    axis=1,
).astype(np.float32)
TILT_DEGREES = int(_TILT[:, 0].sum())


@dataclass(frozen=True)
class Blocks:
    """One row per block. Levels are in DN and energies in DN^2.

    Attributes:
        levels: the mean level that each band sees.
        energy: the mean squared coefficient of each band.
        coarse: the same for the first row and column and the lowest band, of the scene.
        tilt: the energy at low over that at high frequencies, down the block and across it.
        extremes: the lowest and the highest pixel.
        level_around: the median level of the eight neighbours.
        energy_around: their median energy in each band.
    """

    levels: NDArray[np.float32]
    energy: NDArray[np.float32]
    coarse: NDArray[np.float32]
    tilt: NDArray[np.float32]
    extremes: NDArray[np.float32]
    level_around: NDArray[np.float32]
    energy_around: NDArray[np.float32]

    @classmethod
    def of(cls, plane: NDArray[Any], again: NDArray[Any] | None = None) -> Self:
        """Measure one plane or, given the same scene `again`, the difference of the two."""
        grid = (plane.shape[0] // SIDE, plane.shape[1] // SIDE)
        tiles = [tile(frame) for frame in (plane, again) if frame is not None]
        scene = sum(tiles[1:], tiles[0]) / len(tiles)
        spectrum = transform(scene)
        noise = spectrum if again is None else transform(tiles[0] - tiles[1]) * 0.5**0.5
        levels, energy = scene @ _PIXEL_WEIGHTS, noise**2 @ _BAND_MEAN
        ends = np.maximum(noise**2 @ _TILT, 1e-3)
        lowest = np.min([pixels.min(axis=1) for pixels in tiles], axis=0)
        highest = np.max([pixels.max(axis=1) for pixels in tiles], axis=0)
        blocks = cls(
            levels=levels,
            energy=energy,
            coarse=(spectrum[:, _COARSE] ** 2).mean(axis=1),
            tilt=ends[:, ::2] / ends[:, 1::2],
            extremes=np.stack([lowest, highest], axis=1),
            level_around=_median_around(levels[:, :1], grid)[:, 0],
            energy_around=_median_around(energy, grid),
        )
        return blocks[energy.max(axis=1) > 1e-4]  # padding, masks and full clipping hold no noise

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))

    def __getitem__(self, rows: Any) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    def __len__(self) -> int:
        return len(self.levels)

    @property
    def level(self) -> NDArray[np.float32]:
        """One level per block."""
        return self.levels[:, 3]

    @property
    def reach(self) -> NDArray[np.float32]:
        """How far the scene strays from the block's mean, at worst: one odd column in eight."""
        return np.sqrt(self.coarse) * np.float32(((SIDE - 1) * COARSE_DEGREES) ** 0.5 / SIDE)

    @property
    def slope_around(self) -> NDArray[np.float32]:
        """The neighbours' energy at middle frequencies over that at the highest; 1 if white."""
        around = self.energy_around
        return around[:, 1:3].sum(axis=1) / np.maximum(around[:, 4:].sum(axis=1), 1e-3)

    def band_energy(self, first: int, last: int) -> NDArray[np.float64]:
        """The mean squared coefficient over bands `first` to `last`."""
        degrees = DEGREES[first : last + 1]
        return self.energy[:, first : last + 1] @ (degrees / degrees.sum())


def tile(plane: NDArray[Any]) -> NDArray[np.float32]:
    """The pixels of each whole block, as one row."""
    rows, columns = plane.shape[0] // SIDE, plane.shape[1] // SIDE
    whole = plane[: rows * SIDE, : columns * SIDE].reshape(rows, SIDE, columns, SIDE)
    return whole.swapaxes(1, 2).astype(np.float32, order="C").reshape(-1, SIDE**2)


def transform(tiles: NDArray[Any]) -> NDArray[np.float32]:
    """The cosine transform of each block, less its mean."""
    return (tiles - tiles.mean(axis=1, keepdims=True)) @ _TRANSFORM.T


def _median_around(values: NDArray[np.float32], grid: tuple[int, int]) -> NDArray[np.float32]:
    rows, columns = grid
    padded = np.pad(values.reshape(rows, columns, -1), ((1, 1), (1, 1), (0, 0)), mode="reflect")
    shifts = [(y, x) for y in range(3) for x in range(3) if (y, x) != (1, 1)]
    around = np.stack([padded[y : y + rows, x : x + columns] for y, x in shifts], axis=-1)
    around.sort(axis=-1)
    return around[..., 3:5].mean(axis=-1).reshape(values.shape)
