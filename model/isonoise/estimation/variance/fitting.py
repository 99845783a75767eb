"""The noise model of a set of blocks: leave out what clips or saturates, and regress the rest."""

from dataclasses import dataclass

import numpy as np

from ...errors import NotMeasurableError
from ..frames.blocks import Blocks
from ..frames.processing import USE_RAW
from .first_guess import first_guess
from .homogeneity import homogeneous_centroids
from .regression import GAMMA_LIMITS, Centroids, VarianceModel, fit, fit_gamma, solve

__all__: list[str] = []

MIN_BLOCKS = 12

# Pixel-to-pixel differences in sensitivity that the first guess tries.
_PATTERNS = (0.002, 0.004, 0.006, 0.009, 0.013, 0.02, 0.03)
# Under half a step of noise, rounding no longer adds a constant 1/12 (Jaehne, Section 2).
_LEAST_VARIANCE = 0.3


@dataclass(frozen=True)
class Setting:
    """What is known beforehand.

    Attributes:
        gamma: None if it is to be fitted.
        has_darks: whether dark frames were given.
        better_frames: the advice that would improve on the frames and the method that were given.
    """

    dark_level: float | None
    gamma: float | None
    clips: tuple[float, float]
    step: int
    differences: bool
    has_darks: bool
    better_frames: str


@dataclass(frozen=True)
class Fitted:
    """A model and the centroids behind it.

    Attributes:
        share: how much of the usable data was free of texture, and so went into the centroids.
        saturation: the level from which blocks were left out.
        scene_range: the levels that most blocks lie between, textured or not.
    """

    model: VarianceModel
    points: Centroids
    share: float
    saturation: float | None
    scene_range: tuple[float, float]


def unclipped(blocks: Blocks, clips: tuple[float, float]) -> Blocks:
    """The blocks in which no pixel clips."""
    return _enough(blocks[(blocks.extremes[:, 0] > clips[0]) & (blocks.extremes[:, 1] < clips[1])])


def fit_blocks(blocks: Blocks, setting: Setting) -> Fitted:
    origin = float(blocks.level.min()) if setting.dark_level is None else setting.dark_level
    model, limit = first_guess(blocks, _shapes(origin, setting))
    # A roll-off starts before it shows.
    limit = origin + 0.92 * (limit - origin)
    if np.isfinite(limit) and np.sum(blocks.level + blocks.reach < limit) > 4 * MIN_BLOCKS:
        fitted = _refine(blocks, model, limit, setting)
        if _saturates(blocks, fitted.model, limit):
            return fitted
        model = (
            fitted.model
        )  # it was texture that lifted the first guess above the brightest blocks
    return _refine(blocks, model, np.inf, setting)


def _saturates(blocks: Blocks, model: VarianceModel, limit: float) -> bool:
    brightest = blocks[blocks.level >= np.quantile(blocks.level[blocks.level >= limit], 0.9)]
    return bool(np.median(brightest.band_energy(4, 5) / model(brightest.level)) < 0.65)


def _refine(blocks: Blocks, model: VarianceModel, limit: float, setting: Setting) -> Fitted:
    """Select by the model and fit the model in turn, lowering the limit while a knee shows."""
    rounds_left = 2 if setting.gamma is not None else 3
    for _ in range(8):
        usable = _usable(blocks, model, limit, setting)
        # A difference holds no still scene, so a slight slope in its spectrum is the sensor's own.
        points, share = homogeneous_centroids(usable, model, 0.05 if setting.differences else 0.01)
        model = _refit(points, model, setting)
        knee = _knee(points, model, expected=np.isfinite(limit))
        rounds_left = rounds_left - 1 if knee is None else 1
        if not rounds_left:
            break
        limit = limit if knee is None else knee
    low, high = np.quantile(blocks.level, [0.05, 0.95]).tolist()
    return Fitted(model, points, share, limit if np.isfinite(limit) else None, (low, high))


def _shapes(origin: float, setting: Setting) -> list[VarianceModel]:
    if setting.gamma is None:
        return [
            VarianceModel(np.zeros(2), origin, gamma) for gamma in np.linspace(*GAMMA_LIMITS, 29)
        ]
    patterns = _PATTERNS if _may_have_pattern(setting) else ()
    plain = VarianceModel(np.zeros(2), origin, setting.gamma)
    return [plain, *(VarianceModel(np.array([0, 0, pattern**2]), origin) for pattern in patterns)]


def _may_have_pattern(setting: Setting) -> bool:
    return setting.gamma == 0.5 and not setting.differences


def _usable(blocks: Blocks, model: VarianceModel, limit: float, setting: Setting) -> Blocks:
    """Blocks near a clip go by their level: those that escaped it are the ones with less noise."""
    variance = model(blocks.level)
    clearance = blocks.reach + 2 * np.sqrt(variance)
    usable = blocks.level + blocks.reach < limit
    usable &= blocks.level - clearance > setting.clips[0]
    usable &= blocks.level + clearance < setting.clips[1]
    resolved = variance > _LEAST_VARIANCE * setting.step**2
    if resolved.sum() < MIN_BLOCKS <= len(blocks) - resolved.sum():
        raise NotMeasurableError(
            "the noise is under half a level, too little to measure: the image is denoised, "
            "spatially correlated or cut to too few bits",
            USE_RAW,
        )
    return _enough(blocks[usable & resolved])


def _enough(blocks: Blocks) -> Blocks:
    if len(blocks) < MIN_BLOCKS:
        raise NotMeasurableError(
            "too little of the image holds noise that neither clips nor saturates",
            "use a frame with a range of levels between black and white",
        )
    return blocks


def _refit(points: Centroids, model: VarianceModel, setting: Setting) -> VarianceModel:
    if not len(points):
        raise NotMeasurableError("no part of the image is free of texture or processing", USE_RAW)
    if setting.gamma is None:
        return fit_gamma(points, model)
    if _may_have_pattern(setting) and len(points) > 4:
        curved = fit(points, model.with_terms(3))
        if curved.coefficients[2] > 3 * curved.error(2):
            return curved
    return fit(points, model.with_terms(2))


def _knee(points: Centroids, model: VarianceModel, expected: bool) -> float | None:
    """The level from which the variance falls away from the model, if it does.

    Texture in the middle levels can look the same, so it takes strong evidence unless saturation
    is `expected` from what was seen further up.
    """
    terms, variances = model.terms(points.levels), model(points.levels)
    knees = points.levels[0] + np.ptp(points.levels) * np.linspace(
        0.65 if expected else 0.3, 0.9, 13
    )
    knees = knees[np.searchsorted(points.levels, knees) > terms.shape[1]]
    if not len(knees):
        return None
    bends = [np.maximum(points.levels - knee, 0) ** 2 for knee in knees]
    fits = [solve(np.c_[terms, bend], points, variances) for bend in bends]
    best = int(np.argmin([bent["misfit"] for bent in fits]))
    fall, error = -fits[best]["coefficients"][-1], np.sqrt(fits[best]["covariance"][-1, -1])
    if expected:
        return float(knees[best]) if fall > 3 * error else None
    top = points[-3:]
    sags = np.average(top.variances / variances[-3:], weights=top.degrees) < 0.9
    rise = np.diff(np.c_[terms, bends[best]][-2:] @ fits[best]["coefficients"])[0]
    return float(knees[best]) if fall > 4 * error and (sags or rise < 0) else None
