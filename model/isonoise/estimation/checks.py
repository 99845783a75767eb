"""What can make an estimate wrong. Mild faults become warnings, and grave ones refusals."""

from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from ..errors import Advice, InputError, NotMeasurableError
from .frames.blocks import Blocks
from .frames.processing import USE_RAW, spectral_slope, spectral_tilt
from .frames.survey import Survey
from .result import Figure
from .variance.fitting import Fitted, Setting, unclipped
from .variance.regression import fit

__all__: list[str] = []

# Noise power at lower frequencies over that at the highest. Texture can only raise it.
_SLOPES_TRUSTED, _SLOPES_ACCEPTED = (0.95, 1.05), (0.9, 1.18)
_USUAL_PATTERN = 0.003


def check_whiteness(seen: Survey, setting: Setting) -> str | None:
    slopes, tilts = [1.0], [1.0]
    for blocks in seen.planes.values():
        with suppress(NotMeasurableError):  # one plane may be clipped throughout
            usable = unclipped(blocks, setting.clips)
            slopes.append(spectral_slope(usable))
            tilts.append(spectral_tilt(usable))
    slope = max(slopes, key=lambda ratio: abs(np.log(ratio)))
    texture = "" if seen.differences or slope < 1 else ", or fine texture covers all of it"
    if not _SLOPES_ACCEPTED[0] < slope < _SLOPES_ACCEPTED[1]:
        causes = "demosaiced, denoised, resampled or compressed" if slope > 1 else "sharpened"
        fix = Advice(USE_RAW, ", or ", setting.better_frames) if texture else USE_RAW
        raise InputError(f"the noise is spatially correlated: the image was {causes}{texture}", fix)
    if not all(_SLOPES_TRUSTED[0] < ratio < _SLOPES_TRUSTED[1] for ratio in (slope, *tilts)):
        return (
            f"the image's noise is slightly correlated{texture}, so the gain may be further off "
            "than its interval says"
        )
    return None


def check_dark_level(lit: Blocks, dark_level: float | None) -> str | None:
    darkest, bright = np.quantile(lit.level + np.sqrt(lit.band_energy(3, 5)), [0.01, 0.9])
    if dark_level is None or dark_level <= darkest:
        return None
    if dark_level > bright:
        raise InputError(
            f"nearly all of the image is darker than the dark level of {dark_level:g} DN",
            "check that both are from the same camera setting",
        )
    return (
        f"parts of the image are as dark as {np.quantile(lit.level, 0.01):.0f} DN, so the dark "
        f"level of {dark_level:g} DN seems too high, and the dark noise with it"
    )


def check_fit(fitted: Fitted, gain: Figure, setting: Setting) -> Iterable[str]:
    fix = setting.better_frames
    if (width := gain.high / gain.value - 1) > 0.05:
        yield Advice(
            f"the gain is known only to {width:.0%}: ", fix, ", or widen the range of levels"
        )
    if setting.gamma == 0.5 and not setting.differences and len(fitted.model.coefficients) == 2:
        electrons = np.ptp(fitted.points.levels) / gain.value
        curved = fit(fitted.points, fitted.model.with_terms(3))
        unsettled = len(fitted.points) < 3 or curved.error(1) > 0.1 * gain.value
        if unsettled and (excess := _USUAL_PATTERN**2 * electrons) > 0.03:
            yield Advice(
                "too few levels to tell a fixed pattern from noise; one of "
                f"{_USUAL_PATTERN:.1%} would make this gain {excess:.0%} too high: ",
                fix,
            )
        elif curved.coefficients[2] > 2.3 * curved.error(2):
            yield Advice(
                "the image may hold a fixed pattern, without which the gain would be "
                f"{curved.coefficients[1]:.4g} DN/e-: ",
                fix,
            )
    misses = fitted.points.variances / fitted.model(fitted.points.levels) - 1
    miss = np.sqrt(np.average(misses**2, weights=fitted.points.degrees))
    if fitted.model.scatter > 2.5 and miss > 0.04:
        causes = "a camera that is not linear" + ("" if setting.differences else ", or texture")
        yield f"the variance strays from the model by {miss:.0%}, which points to {causes}"
