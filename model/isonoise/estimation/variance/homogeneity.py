"""Finding the parts of a frame that hold nothing but noise.

Picking the blocks of least variance would also pick the noise that happened to be low. So each
band of a block is judged by other data alone: the bands below it, and the neighbouring blocks.
Bands in which those show the scene are left out at once. The rest are sorted into strata by
frequency and by how quiet they promise to be. Texture can only add variance, so strata that lie
above the others are dropped, until those left agree.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ...distribution import Floats
from ..frames.blocks import COARSE_DEGREES, DEGREES, Blocks
from .regression import Centroids, VarianceModel, fit

__all__: list[str] = []

# The lowest band has none below it to vouch for it, and only serves as evidence.
_BANDS = range(1, len(DEGREES))
_RANKS = np.array([0.3, 0.5, 0.7, 0.85, 0.95])
_GROUPS = 40
_SIGNIFICANT = 2.8  # standard errors; thirty strata are tried, but they overlap


def level_groups(levels: NDArray[Any], count: int) -> NDArray[np.intp]:
    """Group blocks by level, more finely towards dark, where the variance changes fastest."""
    root = np.sqrt(levels - levels.min() + 0.01 * np.ptp(levels))
    return np.minimum((root - root.min()) * (count / (np.ptp(root) or 1)), count - 1).astype(int)


def chi2_median(degrees: Any) -> Any:
    """The median of a sample variance over its mean (Wilson and Hilferty)."""
    return (1 - 2 / (9 * degrees)) ** 3


def homogeneous_centroids(
    blocks: Blocks, model: VarianceModel, tolerance: float
) -> tuple[Centroids, float]:
    """The centroids of whatever is free of texture, and the share of the data that went into them.

    `model` need only be roughly right. Strata that differ by less than `tolerance` count as equal.
    """
    strata = _Strata.of(blocks, model)
    chosen = strata.sums[0].sum(axis=-1) > 0
    while chosen.sum() > 1:
        ratios, degrees = strata.ratios(fit(strata.centroids(chosen), model))
        excess = _excess_over_cleaner(ratios, degrees * chosen, tolerance)
        band, rank = np.unravel_index(excess.argmax(), excess.shape)
        if excess[band, rank] < _SIGNIFICANT:
            break
        chosen[: band + 1, rank:] = False
    points = strata.centroids(chosen)
    return points, float(points.degrees.sum() / (len(blocks) * DEGREES[_BANDS].sum()))


@dataclass(frozen=True)
class _Strata:
    """Sums over blocks, indexed by quantity (as in `Centroids.from_sums`), band, rank and level."""

    sums: Floats

    @classmethod
    def of(cls, blocks: Blocks, model: VarianceModel) -> Self:
        from scipy.special import chdtri

        group = level_groups(blocks.level, _GROUPS)
        own = blocks.energy / model(blocks.level)[:, None] - 1
        around = (
            blocks.energy_around / np.outer(model(blocks.level_around), chi2_median(DEGREES)) - 1
        )
        coarse = blocks.coarse / model(blocks.level) - 1
        sums = np.zeros((3, len(_BANDS), len(_RANKS) + 1, _GROUPS))
        for row, band in enumerate(_BANDS):
            kept = _without_scene(
                own[:, band],
                clues=np.c_[coarse, own[:, :band], around],
                # A median of eight blocks is as steady as a mean of six.
                degrees=np.r_[COARSE_DEGREES, DEGREES[:band], 6 * DEGREES],
            )
            # Fixed weights: a ranking learnt from this band would find order in its noise.
            suspicion = own[:, max(band - 2, 0) : band].mean(axis=1)
            suspicion += around[:, band - 1 : band + 1].sum(axis=1)
            rank = np.searchsorted(np.quantile(suspicion[kept], _RANKS), suspicion)
            # Hot pixels and particle hits. Noise loses one block in 100,000 to this.
            kept &= (own[:, band] + 1) * DEGREES[band] < chdtri(DEGREES[band], 1e-5)
            quantities = (
                np.ones_like(blocks.level),
                blocks.levels[:, band],
                blocks.energy[:, band],
            )
            for total, values in zip(sums, quantities, strict=True):
                weights = kept * float(DEGREES[band]) * values
                total[row].flat = np.bincount(rank * _GROUPS + group, weights, total[row].size)
        return cls(sums)

    def centroids(self, chosen: NDArray[np.bool_]) -> Centroids:
        return Centroids.from_sums(self.sums[:, chosen].sum(axis=1))

    def ratios(self, model: VarianceModel) -> tuple[Floats, Floats]:
        """Each stratum's variance over the model's, and its degrees of freedom."""
        degrees, levels, energy = self.sums
        relative = energy / model(levels / np.maximum(degrees, 1))
        return relative.sum(axis=-1) / np.maximum(degrees.sum(axis=-1), 1), degrees.sum(axis=-1)


def _without_scene(excess: Floats, clues: Floats, degrees: Floats) -> NDArray[np.bool_]:
    """The blocks in whose lower bands and neighbours nothing points to scene in this band.

    `excess` and `clues` are energies beyond the noise, relative to it. Edges show best in the
    lowest bands and grain in the neighbours, so each clue's weight is learnt from the frame itself.
    """
    from scipy.optimize import nnls

    sample = slice(None, None, len(excess) // 20_000 + 1)
    excess, offset = excess[sample], np.ones_like(excess[sample])
    design, expected = np.c_[clues[sample], offset, -offset], 1 + np.maximum(excess, 0)
    for _ in range(4):
        scaled = design / expected[:, None], np.minimum(excess / expected, 5)
        weights = nnls(*scaled, maxiter=1000)[0][:-2]
        expected = 1 + np.maximum(clues[sample] @ weights, 0)
    leak = clues @ weights
    harmless = 0.005 + 1.5 / np.sqrt(len(leak))  # what chance puts into the weights
    limit = harmless + 1.5 * np.sqrt(weights**2 @ (2 / degrees))
    return leak <= max(limit, np.quantile(leak, 0.05))


def _excess_over_cleaner(ratios: Floats, degrees: Floats, tolerance: float) -> Floats:
    """For each stratum, taken with all of lower frequency and worse rank: how many standard
    errors their variance lies above that of the remaining strata.
    """

    def with_worse(values: Floats) -> Floats:
        return values[:, ::-1].cumsum(axis=1)[:, ::-1].cumsum(axis=0)

    weighted = ratios * degrees
    inside, outside = with_worse(degrees), degrees.sum() - with_worse(degrees)
    valid = (degrees > 0) & (outside > 0)
    inside, outside = np.maximum(inside, 1), np.maximum(outside, 1)
    difference = with_worse(weighted) / inside - (weighted.sum() - with_worse(weighted)) / outside
    excess = difference / np.sqrt(2 / inside + 2 / outside)
    return np.where(valid & (difference > tolerance), excess, 0.0)
