"""Gain, dark noise and gamma of a fitted model, with their confidence intervals."""

import numpy as np

from ...distribution import Floats
from ...errors import Advice, NotMeasurableError
from ..frames.blocks import SIDE
from ..frames.dark import Dark
from ..frames.processing import USE_RAW
from ..result import Figure
from .fitting import Fitted, Setting

__all__: list[str] = []

_Z95 = 1.96
_LEAST_GROWTH = 1.25
_WIDEST_INTERVAL = 0.3


def gain_of(fitted: Fitted, setting: Setting) -> Figure:
    """The slope of the variance. Raises `NotMeasurableError` if the levels span too little."""
    model, levels = fitted.model, fitted.points.levels
    gradient = np.zeros(len(model.covariance))
    if model.gamma != 0.5 or len(gradient) > len(model.coefficients):
        signal = max(levels[-1] - model.origin, 1.0)
        gradient[1] = signal ** (2 * model.gamma - 1)
        gradient[2:] = 2 * model.coefficients[1] * gradient[1] * np.log(signal)
    else:
        gradient[1] = 1
        if len(gradient) == 3 and setting.dark_level is None:
            # With a pattern the slope changes. Dark lies about where the variance would vanish.
            below = model.coefficients[0] / max(model.coefficients[1], 1e-9)
            gradient[2] = -2 * np.clip(below, 0, model.origin)
    gain = _figure(
        fitted, float(gradient[: len(model.coefficients)] @ model.coefficients), gradient
    )
    _check_range(fitted, gain, setting)
    return gain


def gamma_of(fitted: Fitted) -> Figure:
    gradient = np.zeros(len(fitted.model.covariance))
    gradient[len(fitted.model.coefficients) :] = 1
    return _figure(fitted, fitted.model.gamma, gradient)


def measured_dark_noise(dark: Dark, step: int) -> Figure:
    variances = dark.variance + _Z95 * dark.error * np.array([0, -1, 1])
    return Figure(*np.sqrt(np.maximum(variances, step**2 / 12)).tolist())


def extrapolated_dark_noise(fitted: Fitted, setting: Setting) -> tuple[Figure, str | None]:
    """The noise where the model meets the dark level, and a warning if that says little."""
    from scipy.special import ndtr, ndtri

    model, rounding = fitted.model, setting.step**2 / 12
    line = _figure(fitted, model.coefficients[0], np.eye(len(model.covariance))[0])
    error = (line.high - line.value) / _Z95
    possible = ndtr((line.value - rounding) / error)
    if possible < 1e-3:
        bound = float(np.sqrt(model(fitted.points.levels[0])))
        root = model.origin + (-line.value / model.coefficients[1]).clip(0) ** (0.5 / model.gamma)
        return Figure(bound, min(rounding**0.5, bound), bound), (
            f"the noise would vanish at {root:.1f} DN, so the dark level of {model.origin:g} DN "
            f"seems too low; the dark noise given, {bound:.3g} DN, is that of the darkest areas "
            "and only an upper limit: add a dark frame"
        )
    # No converter has less noise than its rounding, so cut the normal distribution there.
    middle, high = line.value - error * ndtri(possible * np.array([0.5, 0.025]))
    noise = Figure(*np.sqrt([middle, max(line.low, rounding), high]).tolist())
    if noise.high > 2 * noise.low:
        cause, fix = "the image has no dark areas", "add a dark frame"
        if setting.clips[0] > model.origin - noise.high:
            cause = f"the image's dark areas clip at {setting.clips[0]:.0f}"
            fix = "raise the camera's black level, or turn off its clamp"
        span = f"from {noise.low:.2g} to {noise.high:.3g} DN"
        return noise, f"{cause}, so the dark noise may be anything {span}: {fix}"
    return noise, None


def _figure(fitted: Fitted, value: float, gradient: Floats) -> Figure:
    """The interval allows for texture too faint to detect, which can be worth 1.6 standard errors.
    The more of the frame had to be left out, the likelier it is there.
    """
    variance = gradient @ fitted.model.covariance @ gradient * (3.5 - 2.5 * fitted.share)
    half = _Z95 * float(np.sqrt(variance))
    return Figure(float(value), float(value - half), float(value + half))


def _check_range(fitted: Fitted, gain: Figure, setting: Setting) -> None:
    points = fitted.points
    low, high = points.levels[[0, -1]]
    variances = fitted.model(points.levels)
    # A block's level is itself noisy, and that must not be what spreads the levels.
    weights = points.degrees / variances
    centre = np.average(points.levels, weights=weights)
    spread = weights @ (points.levels - centre) ** 2 / (weights @ variances / SIDE**2)
    grows = variances[-1] > _LEAST_GROWTH * variances[0]
    if spread > 10 and grows and gain.high - gain.value < _WIDEST_INTERVAL * gain.value:
        return
    darkest, brightest = fitted.scene_range
    if brightest > 1.5 * darkest and brightest - darkest > 20 * np.sqrt(np.median(variances)):
        raise NotMeasurableError(
            f"over the range {darkest:.0f} to {brightest:.0f} DN the noise does not rise with the "
            "level as a sensor's does: the image is denoised, gamma-encoded or textured "
            "throughout",
            USE_RAW if setting.differences else Advice(USE_RAW, ", or ", setting.better_frames),
        )
    raise NotMeasurableError(
        f"the range of levels is too narrow to show the gain (smooth areas span {low:.0f} to "
        f"{high:.0f} DN)",
        "use a scene with brighter areas"
        if setting.has_darks
        else "use a scene with dark and bright areas, or add a dark frame",
    )
