"""A rough variance model that neither texture nor saturation leads astray.

Each pair of level groups proposes a model, and the best supported one wins. Groups whose spectrum
is not flat hold texture: they may lie above a model at little cost, but not below it.
"""

from collections.abc import Sequence

import numpy as np

from ...distribution import Floats
from ..frames.blocks import DEGREES, Blocks
from .homogeneity import chi2_median, level_groups
from .regression import Centroids, VarianceModel

__all__: list[str] = []

_GROUPS = 32
_FINE_DEGREES = int(DEGREES[4:].sum())


def first_guess(blocks: Blocks, shapes: Sequence[VarianceModel]) -> tuple[VarianceModel, float]:
    """The model, and the level at which saturation shows (infinite if it does not).

    Each of `shapes` fixes all of a model but its first two coefficients. The first is preferred.
    """
    points, starts, texture = _rough_centroids(blocks)
    best = VarianceModel(
        np.array([np.median(points.variances), 0.0]), shapes[0].origin, shapes[0].gamma
    )
    limit, least = np.inf, np.inf
    low, high = np.triu_indices(len(points), 1)
    tolerance = np.sqrt(3 / points.degrees + 0.05**2)
    votes_below = np.minimum(points.degrees, 100 * _FINE_DEGREES) ** 0.5
    votes_above = votes_below / (1 + (texture / 0.15) ** 2)
    for shape in shapes if len(points) > 1 else []:
        terms = shape.terms(points.levels)
        x, fixed = terms[:, 1], terms[:, 2:] @ shape.coefficients[2:]
        y = points.variances - fixed
        slope = (y[high] - y[low]) / (x[high] - x[low] + 1e-9)
        intercept = y[low] - slope * x[low]
        expected = np.maximum(intercept[:, None] + slope[:, None] * x + fixed, 1e-6)
        residuals = np.log(points.variances / expected) / tolerance
        # Saturation explains a run of low variances that ends far too low at the top, and no other.
        saturating = np.logical_and.accumulate(residuals[:, ::-1] < -2, axis=1)[:, ::-1]
        saturating &= points.variances[-1] < 0.6 * expected[:, -1:]
        misses = np.minimum(residuals**2, np.where(saturating, 4, 9))
        costs = (misses * np.where(residuals > 0, votes_above, votes_below)).sum(axis=1)
        costs = np.where(slope > 0, costs, np.inf) * (1 if shape is shapes[0] else 1.2)
        if costs.min() < least:
            pair, least = costs.argmin(), costs.min()
            coefficients = np.r_[intercept[pair], slope[pair], shape.coefficients[2:]]
            best = VarianceModel(coefficients, shape.origin, shape.gamma)
            limit = starts[saturating[pair]].min(initial=np.inf)
    return best, float(limit)


def _rough_centroids(blocks: Blocks) -> tuple[Centroids, Floats, Floats]:
    """Per level group: the median of its flattest blocks, the level at which it starts, and how
    far its middle frequencies still lie above its highest.
    """
    coarse, fine = blocks.band_energy(1, 3), np.maximum(blocks.band_energy(4, 5), 1e-3)
    unevenness = coarse / fine / 2 + blocks.slope_around  # about 1.6 in white noise
    group = level_groups(blocks.level, _GROUPS)
    rows = []
    for index in np.unique(group):
        members = np.flatnonzero(group == index)
        flat = members[unevenness[members] <= max(2.2, np.quantile(unevenness[members], 0.15))]
        variance = np.median(fine[flat]) / chi2_median(_FINE_DEGREES)
        texture = max(np.median(coarse[flat]) / variance - 1, 0)
        level, start = np.median(blocks.level[flat]), blocks.level[members].min()
        rows.append((level, variance, _FINE_DEGREES * len(flat), start, texture))
    levels, variances, degrees, starts, textures = np.array(rows, float).T
    return Centroids(levels, variances, degrees), starts, textures
