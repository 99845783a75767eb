"""Robust regression of variance on level, over the centroids of groups of blocks."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...distribution import Floats

__all__: list[str] = []

GAMMA_LIMITS = (0.1, 1.5)

# Residuals past this many standard errors lose weight. Clean data loses 1 % of its efficiency.
_HUBER = 2.0


@dataclass(frozen=True)
class Centroids:
    """The mean level and variance of each group, and the degrees of freedom behind it."""

    levels: Floats
    variances: Floats
    degrees: Floats

    @classmethod
    def from_sums(cls, sums: Floats) -> Self:
        """`sums` holds, per group, the degrees of freedom and the level and energy times those."""
        degrees, levels, energy = sums[:, sums[0] > 0]
        return cls(levels / degrees, energy / degrees, degrees)

    def __getitem__(self, groups: Any) -> Self:
        return type(self)(self.levels[groups], self.variances[groups], self.degrees[groups])

    def __len__(self) -> int:
        return len(self.levels)


@dataclass(frozen=True)
class VarianceModel:
    """variance = c0 + c1 * s^(2 gamma) + c2 * s^2, where s = level - origin (Spandana, Eq. 1).

    The last term is the fixed pattern that one frame cannot tell from noise. It is there only if
    `coefficients` has three entries.

    Attributes:
        covariance: of the coefficients, and then of gamma if that was fitted.
        misfit: the sum of the squared residuals, in standard errors, with outliers held back.
        scatter: how many times more the centroids scatter than noise alone explains, as a variance.
    """

    coefficients: Floats
    origin: float = 0.0
    gamma: float = 0.5
    covariance: Floats = field(default_factory=lambda: np.zeros((2, 2)))
    misfit: float = 0.0
    scatter: float = 1.0

    def terms(self, levels: ArrayLike) -> Floats:
        signal = np.asarray(levels, np.float64) - self.origin
        lit = np.maximum(signal, 0)
        rising = signal if self.gamma == 0.5 else lit ** (2 * self.gamma)
        columns = [np.ones_like(signal), rising, lit**2][: len(self.coefficients)]
        return np.stack(columns, axis=-1)

    def __call__(self, levels: ArrayLike) -> Floats:
        """The variance at each level. It stays positive, so that it can divide."""
        return np.maximum(self.terms(levels) @ self.coefficients, 1e-3)

    def error(self, index: int) -> float:
        """The standard error of one coefficient."""
        return float(np.sqrt(self.covariance[index, index]))

    def with_terms(self, count: int) -> Self:
        return replace(self, coefficients=np.r_[self.coefficients, 0.0][:count])


def fit(points: Centroids, start: VarianceModel) -> VarianceModel:
    """Fit the coefficients that `start` has."""
    solved = solve(start.terms(points.levels), points, start(points.levels))
    return replace(start, **solved)


def fit_gamma(points: Centroids, start: VarianceModel) -> VarianceModel:
    """Fit the exponent too. The covariance then allows for not knowing it."""
    from scipy.optimize import minimize_scalar

    expected = start(points.levels)

    def misfit(gamma: float) -> float:
        return solve(replace(start, gamma=gamma).terms(points.levels), points, expected)["misfit"]

    gamma = float(minimize_scalar(misfit, bounds=GAMMA_LIMITS, options={"xatol": 1e-4}).x)
    model = replace(start, gamma=gamma)
    terms = model.terms(points.levels)
    model = replace(model, **solve(terms, points, expected))
    logarithm = np.log(np.maximum(points.levels - model.origin, 1e-9))
    by_gamma = 2 * model.coefficients[1] * terms[:, 1] * logarithm
    widened = solve(np.c_[terms, by_gamma], points, model(points.levels))
    return replace(model, covariance=widened["covariance"])


def solve(terms: Floats, points: Centroids, expected: Floats) -> dict[str, Any]:
    """Iteratively reweighted least squares, for the fields of a `VarianceModel`.

    A variance with n degrees of freedom has a relative error of sqrt(2/n). That error is taken of
    the fitted variance: taken of the measured one, it would favour points that came out low.
    """
    relative_error = np.sqrt(2 / points.degrees)
    spare = len(points) - terms.shape[1]
    trust, scatter = np.ones(len(points)), 1.0
    for _ in range(6):
        errors = np.maximum(expected, points.variances / 4) * relative_error
        weights = np.sqrt(trust) / errors
        solver = _pseudo_inverse(terms * weights[:, None])
        coefficients = solver @ (points.variances * weights)
        expected = terms @ coefficients
        residuals = np.abs(points.variances - expected) / errors
        trust = np.minimum(1, _HUBER * np.sqrt(scatter) / np.maximum(residuals, 1e-12))
        if spare > 0:
            # Capped at 3 sigma, so that one wild centroid does not excuse itself.
            scatter = max(1.0, float(np.minimum(residuals**2, 9 * scatter).sum()) / spare)
    losses = np.where(residuals < _HUBER, residuals**2, _HUBER * (2 * residuals - _HUBER))
    return {
        "coefficients": coefficients,
        "covariance": scatter * solver @ solver.T,
        "misfit": float(losses.sum()),
        "scatter": scatter,
    }


def _pseudo_inverse(design: Floats) -> NDArray[np.float64]:
    """With columns scaled alike. Terms that the data cannot tell apart get huge errors."""
    scale = np.maximum(np.linalg.norm(design, axis=0), 1e-100)
    scaled = design / scale
    identity = np.eye(len(scale))
    return np.linalg.solve(scaled.T @ scaled + 1e-13 * identity, scaled.T) / scale[:, None]
