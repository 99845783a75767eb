"""The noise model from ordinary images."""

from collections.abc import Iterable
from contextlib import suppress
from itertools import islice

import numpy as np
from numpy.typing import ArrayLike

from ..assumptions.floor import Floor, is_too_quiet
from ..checks import INPUT_BITS, real_number, whole_number
from ..errors import Advice, InputError, NotMeasurableError, Parameter
from .checks import check_dark_level, check_fit, check_whiteness
from .frames.blocks import Blocks
from .frames.dark import Dark, measure_dark
from .frames.pixel_format import clip_levels, padding_bits
from .frames.planes import MONO
from .frames.survey import DistinctFrames, Survey, frames_of, survey
from .result import Figure, NoiseEstimate
from .variance.fitting import Fitted, Setting, fit_blocks, unclipped
from .variance.parameters import extrapolated_dark_noise, gain_of, gamma_of, measured_dark_noise
from .variance.regression import GAMMA_LIMITS

__all__ = ["estimate_noise"]

METHODS = ("auto", "blocks", "differences")

Images = ArrayLike | Iterable[ArrayLike]


def estimate_noise(
    images: Images,
    *,
    dark_level: float | None = None,
    dark: Images | None = None,
    gamma: float | None = 0.5,
    method: str = "auto",
    bayer: bool | None = None,
    bits: int | None = None,
) -> NoiseEstimate:
    """Regress variance on mean over the homogeneous parts of unprocessed frames.

    Args:
        images: one frame, a stack, or an iterable of those, which is read once.
        dark_level: the mean level without light, in DN.
        dark: instead, one or two frames taken without light.
        gamma: the noise grows as signal**gamma; 0.5 is photon noise. None fits it.
        method: "blocks" takes each frame alone, "differences" takes them in pairs, and "auto"
            pairs frames that follow each other and show the same scene.
        bayer: whether the frames are a 2 x 2 colour mosaic. By default this is detected.
        bits: depth of the pixels. By default, that of their type.

    Raises:
        ValueError: with the reason, if the frames cannot show the camera's noise.
    """
    if method not in METHODS:
        raise InputError(f"method must be one of {', '.join(METHODS)}, not {method!r}")
    if gamma is not None:
        gamma = real_number("gamma", gamma, *GAMMA_LIMITS)
    if dark is not None and dark_level is not None:
        raise InputError("give a dark level or dark frames, not both")
    distinct = DistinctFrames([] if dark is None else frames_of(dark))
    darks = None if dark is None else list(islice(distinct, 2))
    measured = None if darks is None else measure_dark(darks)
    if dark_level is not None:
        dark_level = real_number("dark level (DN)", dark_level, 0, 2**16 - 2)
    elif measured:
        dark_level = measured.level
    elif gamma != 0.5:
        raise InputError("gamma acts on the signal above dark", "give a dark level or a dark frame")

    seen = survey(frames_of(images), method, bayer)
    unlit = None if darks is None else survey(darks, "auto", False)
    histogram = seen.histogram + (unlit.histogram if unlit else 0)
    bits = _checked_bits(seen.bits if bits is None else bits, histogram)
    shift = padding_bits(histogram)
    clips = clip_levels(histogram, shift)
    if measured and measured.floor:
        clips = max(clips[0], measured.floor.level), clips[1]
    setting = Setting(
        dark_level=dark_level,
        gamma=gamma,
        clips=clips,
        step=2**shift,
        differences=seen.differences,
        has_darks=darks is not None,
        better_frames=_better_frames(seen, method),
    )

    lit = unclipped(Blocks.join(list(seen.planes.values())), setting.clips)
    texture = check_whiteness(seen, setting)
    between_pixels, between_frames = seen.still.warnings()
    warnings = [between_pixels or texture, between_frames, check_dark_level(lit, dark_level)]
    if seen.repeats:
        warnings.append(f"frames that repeat the one before were left out ({seen.repeats} in all)")
    if darks and len(darks) == 1 and distinct.repeats:
        warnings.append("the dark frames are copies, so their fixed pattern counts as dark noise")
    extra = list(unlit.planes.values()) if unlit else []
    fitted, plane_gains, disagreement = _fit_planes(seen, extra, setting)
    gain = gain_of(fitted, setting)
    dark_noise, warning = _dark_noise(fitted, gain, setting, measured)
    warnings += [disagreement, warning, *check_fit(fitted, gain, setting)]

    model = fitted.model
    return NoiseEstimate(
        gain=gain,
        dark_level=dark_level,
        dark_noise=dark_noise,
        gamma=gamma_of(fitted),
        scale=gain.value if gamma == 0.5 else float(model.coefficients[1]),
        prnu_percent=100 * float(model.coefficients[2]) ** 0.5
        if len(model.coefficients) > 2
        else None,
        saturation_level=fitted.saturation,
        plane_gains=plane_gains,
        method="differences" if seen.differences else "blocks",
        frames=seen.frames,
        bits=bits,
        shift=shift,
        warnings=tuple(filter(None, warnings)),
        _law=model,
        _points=fitted.points,
    )


def _better_frames(seen: Survey, method: str) -> str:
    if seen.differences:
        return "use more frames"
    if seen.frames == 1:
        return "use two separate exposures" if seen.repeats else "use two frames of a still scene"
    if method == "blocks":
        return Advice("pair frames of a still scene, with ", Parameter("method", "auto"))
    return "keep scene and light still from one frame to the next"


def _fit_planes(
    seen: Survey, darks: list[Blocks], setting: Setting
) -> tuple[Fitted, dict[str, Figure], str | None]:
    """Fit each colour plane, and then all together if they share one gain."""

    def fit_with_dark(parts: Iterable[Blocks]) -> Fitted:
        return fit_blocks(unclipped(Blocks.join([*parts, *darks]), setting.clips), setting)

    fits, gains = {}, {}
    for name in [name for name in seen.planes if name != MONO]:
        with suppress(
            NotMeasurableError
        ):  # a plane may lack the range that all of them have together
            fits[name] = fit_with_dark([seen.planes[name]])
            gains[name] = gain_of(fits[name], setting)
    if gains:
        lowest = min(gains, key=lambda name: gains[name].value)
        if max(gain.low for gain in gains.values()) > 1.05 * gains[lowest].high:
            warning = (
                "the colour planes differ in gain, as after white balance; the parameters are "
                f"those of the {lowest} plane, whose table is fine enough for all"
            )
            return fits[lowest], gains, warning
    return fit_with_dark(seen.planes.values()), gains, None


def _checked_bits(bits: int, histogram: np.ndarray) -> int:
    bits, top = whole_number("bits", bits, *INPUT_BITS), int(np.flatnonzero(histogram)[-1])
    if top >> bits:
        raise InputError(
            f"pixel value {top} does not fit in {bits} bits",
            "give the depth as stored, padding bits included",
        )
    return bits


def _dark_noise(
    fitted: Fitted, gain: Figure, setting: Setting, measured: Dark | None
) -> tuple[Figure | None, str | None]:
    if measured:
        floor, step = measured.floor, setting.step
        if not floor and is_too_quiet(measured.variance / step**2, gain.value / step):
            floor = Floor(round(measured.level), 1.0)
        warning = floor.warning() if floor else None
        return measured_dark_noise(measured, setting.step), warning
    if setting.dark_level is None:
        return None, None
    return extrapolated_dark_noise(fitted, setting)
