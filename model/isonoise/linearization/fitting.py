"""From a sweep to its correction: find the linear range, extend its line, and interpolate."""

from collections.abc import Mapping
from contextlib import nullcontext

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..checks import INPUT_BITS, whole_number
from ..errors import NotMeasurableError, at
from ..estimation.frames.planes import MONO
from .correction import Correction, Linearization
from .knots import extended, knots, stretchable
from .linear_range import below_clip, clip_level, linear_steps
from .response import Line, Response

__all__ = ["fit_linearization", "linearity_errors"]

Channels = ArrayLike | Mapping[str, ArrayLike]

_MIN_USABLE = 4
# Noise and uneven light round a hard clip off over about this share of the range.
_SHOULDER = 0.03
# A response counts as bent if its top leaves the line of its linear range by the first share,
# or if it strays from the best line through all of it by the second.
_BENT_AT_TOP, _BENT_OVERALL = 0.005, 0.01


def fit_linearization(
    light: ArrayLike, levels: Channels, *, dark: Channels | None = None, bits: int | None = None
) -> Linearization:
    """Find the correction of each channel.

    Args:
        light: each step's exposure time or photon count, in any unit and order.
        levels: each step's mean raw level in DN, dark level included; or those of several
            channels, by name.
        dark: the dark level, as one value or one per step, and by name if the channels differ.
            By default it is where the line meets zero exposure.
        bits: depth of the pixels. By default, the least of 8, 10, ... 16 that holds the levels.
    """
    named = levels if isinstance(levels, Mapping) else {MONO: levels}
    responses = {
        name: Response.of(light, values, dark.get(name) if isinstance(dark, Mapping) else dark)
        for name, values in named.items()
    }
    if bits is None:
        top = max((response.level.max() for response in responses.values()), default=0)
        bits = next(depth for depth in range(8, 17, 2) if top < 2**depth)
    bits = whole_number("bits", bits, *INPUT_BITS)
    channels = {}
    for name, response in responses.items():
        with at(f"channel {name}") if len(named) > 1 else nullcontext():
            channels[name] = _fit_channel(response, 2**bits - 1)
    return Linearization(channels, bits)


def linearity_errors(
    light: ArrayLike, levels: ArrayLike, correction: Correction
) -> tuple[float, float | None]:
    """The worst error in percent of the signal, before and after, from a tenth of the range up.

    A table always fits the steps that it was made from. So "after" judges each half of the steps
    by a table made from the other half, and is None if there are too few for that. Steps
    that the fit leaves out as slips count in neither.
    """
    response = Response.of(light, levels, correction.dark_level).without_slips()[0]
    light, level = response.light * response.unit, response.level

    def worst(fitted: Correction, steps: slice, corrected: bool) -> float:
        top = min(fitted.limit, correction.limit)
        ideal = Line(*fitted.line)(light[steps]) - fitted.dark_level
        judged = (level[steps] <= top) & (ideal >= 0.1 * (top - fitted.dark_level))
        found = (fitted(level[steps]) if corrected else level[steps]) - fitted.dark_level
        return 100 * float(np.abs(found[judged] / ideal[judged] - 1).max(initial=0))

    before, errors = worst(correction, slice(None), corrected=False), []
    for half in (0, 1):
        try:
            made = fit_linearization(light[half::2], level[half::2], dark=correction.dark_level)
        except NotMeasurableError:
            return before, None
        last = np.searchsorted(light, light[half::2][level[half::2] <= made.channel().limit].max())
        errors.append(worst(made.channel(), slice(1 - half, last, 2), corrected=True))
    return before, max(errors)


def _fit_channel(measured: Response, full_scale: int) -> Correction:
    _check_rising(measured)
    measured, slips = measured.without_slips()
    notes = [f"the step at {light:g} lies off its neighbours and was left out" for light in slips]
    clip = clip_level(measured, full_scale)
    response = below_clip(measured, clip)
    shoulder = np.inf if clip is None else clip - _SHOULDER * np.ptp(measured.level)
    clear = response[response.level < shoulder]
    if len(clear) < _MIN_USABLE:
        raise NotMeasurableError(
            f"only {len(clear)} steps lie below saturation",
            "add shorter exposures, or dim the light",
        )

    if np.ptp(clear.level) < 0.1 * np.ptp(measured.level):
        raise NotMeasurableError(
            "the level jumps from dark to saturation", "add exposures in between"
        )

    steps = linear_steps(clear)
    off_line = _off_line(clear, steps)
    if clip is None and off_line.tolist() == [len(clear) - 1]:
        notes.append("only the last step leaves the line, so it counts as a clip: add more steps")
        clip, clear, off_line = clear.level[-1], clear[:-1], off_line[:0]
        shoulder = clear.level[-1]

    if len(off_line) or _bows(clear):
        usable = stretchable(response, steps)
        line, raw, linear = knots(usable, steps)
        if len(usable) == len(response):
            raw, linear = extended(raw, linear, full_scale if clip is None else clip)
        limit = max(usable.level[-1], min(raw[-1], shoulder) if clip else 0)
        low, high = _straight_from(clear, steps, line), clear.level[steps][-1]
    else:
        line, raw = clear.lit.relative_line(), np.array([0.0, full_scale])
        low, high, linear = _straight_from(clear, steps, line), clear.level[-1], raw
        limit = high if clip is None else shoulder

    if high - low < 0.3 * np.ptp(response.level) or np.ptp(clear.level[steps]) < 0.15 * high:
        notes.append(
            "the response curves over most of its range: check that the light is steady and "
            "that the camera applies no gamma"
        )
    if response.dark is not None and abs(response.dark - line.intercept) > 0.01 * (high - low):
        notes.append(
            f"the dark level is given as {response.dark:.5g} DN, but the response meets zero light "
            f"at {line.intercept:.5g} DN: check which value or column holds it"
        )
    return Correction(
        tuple(raw),
        tuple(linear),
        dark_level=line.intercept if response.dark is None else response.dark,
        linear_range=(low, high),
        limit=limit,
        clip_level=clip,
        line=(line.intercept, line.slope / response.unit),
        notes=tuple(notes),
    )


def _check_rising(response: Response) -> None:
    falls = (np.maximum.accumulate(response.level) - response.level) > 0.05 * np.ptp(response.level)
    if response.level[-1] <= response.level[0] + 1 or falls.mean() > 0.2:
        raise NotMeasurableError(
            "the level does not rise with the exposure",
            "check which column is which, and that the light was steady",
        )
    if response.dark is not None and response.dark > np.median(response.level):
        raise NotMeasurableError(
            f"most of the sweep lies below the dark level of {response.dark:g} DN"
        )


def _off_line(response: Response, steps: slice) -> NDArray[np.intp]:
    """The steps above the linear range that have left its line."""
    line = response[steps].line()
    if line.slope <= 0:
        raise NotMeasurableError(
            "the level does not rise steadily with the exposure", "steady the light"
        )
    return steps.stop + np.flatnonzero(response.strays(line, _BENT_AT_TOP)[steps.stop :])


def _bows(response: Response) -> bool:
    return bool(response.lit.strays(response.lit.relative_line(), _BENT_OVERALL).sum() >= 2)


def _straight_from(response: Response, steps: slice, line: Line) -> float:
    """The start of the linear range, taken down for as long as the steps keep near the line."""
    strays = np.flatnonzero(response.strays(line, _BENT_OVERALL)[: steps.start])
    return float(response.level[strays[-1] + 1 if len(strays) else 0])
