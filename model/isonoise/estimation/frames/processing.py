"""Signs that an image was processed, so that its noise is no longer the sensor's."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .blocks import DEGREES, SIDE, TILT_DEGREES, Blocks, tile, transform

__all__: list[str] = []

USE_RAW = "use the camera's unprocessed frames"


def was_jpeg(plane: NDArray[Any]) -> bool:
    """Whether the cosine transforms of the blocks fall on a lattice, as JPEG leaves them."""
    tiles = tile(plane)
    spectra = transform(tiles[:: len(tiles) // 1000 + 1])[:, 1:]
    on_lattice = np.zeros(SIDE**2 - 1, bool)
    for step in range(2, 33):
        # Any smooth spread of values fits the lattice point at zero, so that one does not count.
        counted = np.abs(spectra) > step / 2
        agreement = (np.cos(2 * np.pi / step * spectra) * counted).sum(axis=0)
        count = counted.sum(axis=0)
        on_lattice |= agreement > 0.3 * count + 4 * np.sqrt(count)
    return bool(on_lattice.sum() >= 10)


def spectral_slope(blocks: Blocks) -> float:
    """The noise power at lower frequencies over that at the highest, where the scene is flattest.

    A sensor's pixels are independent, which gives 1. Smoothing gives more and sharpening less.
    """
    # Chosen by the neighbours and the coarsest frequencies, which leaves the ratios alone.
    scale = np.maximum(blocks.energy_around[:, 2:].mean(axis=1), 1e-3)
    unevenness = blocks.slope_around + np.minimum(blocks.energy[:, 0], blocks.coarse) / scale / 3
    flattest = blocks[np.argsort(unevenness)[: max(len(blocks) // 6, 200)]]
    low = _over_finest(flattest, 1, 1)
    # A spectrum that falls steeply is the scene's, if it levels out before the top.
    middle = _over_finest(flattest, 3 if low > 2.5 else 2, 3)
    # The low band is too full of scene to show smoothing, but no scene can make it weak.
    return min(low, middle) if low < 1 and low * middle < 1 else middle


def spectral_tilt(blocks: Blocks) -> float:
    """As `spectral_slope`, in the one direction in which it is furthest from 1.

    It shows a weak filter along the rows or the columns alone, which the slope averages away.
    """
    low, high = (blocks.energy_around[:, bands].mean(axis=1) for bands in ([0, 1], [4, 5]))
    flat = blocks[(low < 1.3 * high) & (blocks.energy[:, 0] < 3 * high)]
    if len(flat) < len(blocks) / 3:  # in so much texture, the blocks that look flat are not
        return 1.0
    tilts = [_sure_ratio(ratios, np.full(2, TILT_DEGREES)) for ratios in flat.tilt.T]
    return max(tilts, key=lambda tilt: abs(np.log(tilt)))


def _over_finest(blocks: Blocks, first: int, last: int) -> float:
    """The energy of these bands over that of the top two."""
    degrees = np.array([DEGREES[first : last + 1].sum(), DEGREES[4:].sum()])
    ratios = blocks.band_energy(first, last) / np.maximum(blocks.band_energy(4, 5), 1e-3)
    return _sure_ratio(ratios, degrees)


def _sure_ratio(ratios: NDArray[Any], degrees: NDArray[Any]) -> float:
    """The median of variance ratios, moved towards 1 by 2.5 standard errors, so that what is left
    of a difference is real.
    """
    from scipy.special import fdtri

    slope = np.log(max(np.median(ratios), 1e-3) / fdtri(*degrees, 0.5))
    error = 1.25 * np.sqrt((2 / degrees).sum() / len(ratios))
    return float(np.exp(np.sign(slope) * max(abs(slope) - 2.5 * error, 0)))
