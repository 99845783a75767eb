"""What an estimate gives."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..camera import Camera, VarianceCurve
from ..distribution import Floats
from ..errors import InputError
from .variance.regression import Centroids, VarianceModel

__all__ = ["Figure", "NoiseEstimate"]


class Figure(NamedTuple):
    """A value and its 95 % confidence interval."""

    value: float
    low: float
    high: float


@dataclass(frozen=True, eq=False, kw_only=True)
class NoiseEstimate:
    """A camera's noise model. Levels are in DN as stored, padding bits included.

    Attributes:
        gain: K in DN/e-. If gamma is not 0.5, the mean slope of the variance from dark to the top
            of `level_range`.
        dark_level: as stated or measured on dark frames; None without either.
        dark_noise: in DN; None without a dark level, from which it cannot be told apart.
        gamma: the exponent in variance = dark_noise^2 + scale * (level - dark_level)^(2 gamma).
        scale: the factor in that equation, which is the gain if gamma is 0.5.
        prnu_percent: the pixel-to-pixel pattern that was found and kept out of the gain, if any.
        saturation_level: the level from which blocks were left out as saturating, if any.
        plane_gains: the gain of each colour plane that gives one by itself.
        method: "blocks" of single frames, or frame "differences".
        frames: how many frames went in.
        bits: depth of the pixels as stored.
        shift: how many of the low bits are padding: 4 for 12 bits at the top of 16.
        warnings: what limits the trust in these parameters, one sentence each.
    """

    gain: Figure
    dark_level: float | None
    dark_noise: Figure | None
    gamma: Figure
    scale: float
    prnu_percent: float | None
    saturation_level: float | None
    plane_gains: Mapping[str, Figure]
    method: str
    frames: int
    bits: int
    shift: int
    warnings: tuple[str, ...]
    _law: VarianceModel
    _points: Centroids

    @property
    def level_range(self) -> tuple[float, float]:
        """The lowest and the highest level at which noise was measured."""
        return float(self._points.levels[0]), float(self._points.levels[-1])

    @property
    def points(self) -> tuple[Floats, Floats, Floats]:
        """The levels, variances and standard errors of the centroids that were fitted."""
        levels = self._points.levels
        return levels, self._points.variances, self._law(levels) * np.sqrt(2 / self._points.degrees)

    def variance(self, levels: ArrayLike) -> Floats:
        """The fitted variance in DN^2, with the fixed pattern if one was found."""
        return self._law(levels)

    def camera(self, name: str = "") -> Camera:
        """The camera, for `equalize`. If gamma is not 0.5 it carries a `variance_curve`."""
        if self.dark_level is None or self.dark_noise is None:
            raise InputError(
                "dark level and dark noise cannot be told apart from lit frames alone",
                "state the dark level, or add a dark frame",
            )
        dark, floor, curve = self.dark_level, self.dark_noise.value**2, None
        if self.gamma.value != 0.5:
            curve = VarianceCurve.from_function(
                lambda levels: floor + self.scale * (levels - dark) ** (2 * self.gamma.value),
                dark_level=dark,
                bits=self.bits,
            )
        frames = "one frame" if self.frames == 1 else f"{self.frames} frames"
        return Camera(
            self.gain.value,
            self.dark_noise.value,
            dark,
            bits=self.bits,
            name=name,
            source=f"estimated from {frames}, by {self.method}",
            variance_curve=curve,
        )
