"""The map from raw levels to linear ones, for one channel and for a whole sensor."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..checks import INPUT_BITS, as_levels, real_number, whole_number
from ..distribution import Floats
from ..errors import InputError
from ..estimation.frames.planes import COLOURS, MOSAIC, planes_of

__all__ = ["Correction", "Linearization"]

_MAX_LINEAR = 2**20 - 2**16


@dataclass(frozen=True)
class Correction:
    """One channel's correction: straight lines between knots, and a slope of 1 outside them.

    All levels are in DN and include the dark level.

    Attributes:
        raw, linear: the knots. Both rise.
        dark_level: the level without light.
        linear_range: the raw levels between which the response was found straight.
        limit: the highest raw level that the sweep vouches for.
        clip_level: the level at which the response stops rising, if the sweep got there.
        line: the ideal response, as (level without light, DN per unit of light).
        notes: warnings about the sweep.
    """

    raw: tuple[float, ...]
    linear: tuple[float, ...]
    _: KW_ONLY
    dark_level: float
    linear_range: tuple[float, float]
    limit: float
    clip_level: float | None
    line: tuple[float, float]
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        raw, linear = np.asarray(self.raw, np.float64), np.asarray(self.linear, np.float64)
        if raw.ndim != 1 or raw.shape != linear.shape or len(raw) < 2:
            raise InputError("a correction needs two or more raw levels, and a linear one for each")
        knots = np.stack([raw, linear])
        if not ((np.abs(knots) < _MAX_LINEAR).all() and (np.diff(knots) > 0).all()):
            raise InputError(f"a correction's levels must rise, and stay under {_MAX_LINEAR} DN")

        def level(name: str, value: object) -> float:
            return real_number(name, value, -(2**16), 2**16)

        (low, high), (intercept, slope) = self.linear_range, self.line
        checked = {
            "raw": tuple(raw.tolist()),
            "linear": tuple(linear.tolist()),
            "dark_level": level("dark_level", self.dark_level),
            "linear_range": (level("linear_range", low), level("linear_range", high)),
            "limit": level("limit", self.limit),
            "clip_level": None if self.clip_level is None else level("clip_level", self.clip_level),
            "line": (float(intercept), float(slope)),
            "notes": tuple(map(str, self.notes)),
        }
        for field, value in checked.items():
            object.__setattr__(self, field, value)

    def __call__(self, levels: ArrayLike) -> Floats:
        """The linear value of each raw level, whole or not."""
        raw = np.asarray(levels, np.float64)
        return raw + np.interp(raw, self.raw, np.subtract(self.linear, self.raw))

    @property
    def bends(self) -> bool:
        """Whether there is anything to correct. A hard clip is not a bend."""
        return self.raw != self.linear

    @property
    def stretch(self) -> float:
        """The steepest slope: how many linear levels one raw level can span."""
        return float(max((np.diff(self.linear) / np.diff(self.raw)).max(), 1))


@dataclass(frozen=True)
class Linearization:
    """A `Correction` for each channel of a sensor whose pixels have `bits` bits."""

    channels: Mapping[str, Correction]
    bits: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "bits", whole_number("bits", self.bits, *INPUT_BITS))
        object.__setattr__(self, "channels", dict(self.channels))
        if not self.channels:
            raise InputError("a linearization needs one or more channels")
        self._check_depth(self.bits)

    def channel(self, name: str | None = None) -> Correction:
        """The named channel's correction. The name may be left out if there is only one."""
        if name is None and len(self.channels) == 1:
            return next(iter(self.channels.values()))
        for known, correction in self.channels.items():
            if name is not None and known.casefold() == name.casefold():
                return correction
        cause = "there are several channels" if name is None else f"there is no channel {name!r}"
        raise InputError(f"{cause} in this linearization", f"choose {' or '.join(self.channels)}")

    def table(self, bits: int | None = None, channel: str | None = None) -> Floats:
        """The linear value of each of the 2**bits raw levels, as `equalize` takes it.

        `bits` may exceed the sweep's depth, as for 12-bit levels kept in 16-bit words.
        """
        bits = self.bits if bits is None else whole_number("bits", bits, *INPUT_BITS)
        self._check_depth(bits)
        return self.channel(channel)(np.arange(2**bits))

    def apply(self, frame: ArrayLike, channel: str | None = None) -> NDArray[np.float32]:
        """The linear value of each pixel of one frame: grey, a mosaic, or with colours last."""
        raw = as_levels(frame, self.bits)
        linear = raw.astype(np.float32)  # an alpha channel stays as it is
        for (name, plane), (_, out) in zip(
            self._planes(raw, channel), self._planes(linear, channel), strict=True
        ):
            out[...] = self._tables[self.channel(name)][plane]
        return linear

    def beyond_limit(self, frame: ArrayLike, channel: str | None = None) -> int:
        """How many of a frame's values lie above the levels that the sweep vouches for."""
        planes = self._planes(np.asarray(frame), channel)
        return sum(int((plane > self.channel(name).limit).sum()) for name, plane in planes)

    def dark_frame(self, shape: tuple[int, ...], channel: str | None = None) -> NDArray[np.float32]:
        """A frame at each channel's dark level, to stand in for a black frame."""
        frame = np.zeros(shape, np.float32)
        for name, plane in self._planes(frame, channel):
            plane[...] = self.channel(name).dark_level
        return frame

    @cached_property
    def _tables(self) -> dict[Correction, NDArray[np.float32]]:
        levels = np.arange(2**self.bits)
        return {each: each(levels).astype(np.float32) for each in self.channels.values()}

    def _planes(self, frame: NDArray[Any], channel: str | None) -> list[tuple[str | None, Any]]:
        """Each part of the frame, as a view, with the channel that corrects it."""
        names = list(self.channels)
        coloured = frame.ndim == 3 and frame.shape[2] in (3, 4)
        if channel is not None or len(names) == 1:
            return [(channel, frame[..., :3] if coloured else frame)]
        if frame.ndim == 2 and set(names) == set(MOSAIC):
            return list(planes_of(frame, mosaic=True).items())
        if coloured and set(names) == set(COLOURS):
            return list(planes_of(frame, mosaic=False).items())
        if coloured and len(names) == frame.shape[2] and not set(names) & {*MOSAIC, *COLOURS}:
            return list(zip(names, np.moveaxis(frame, 2, 0), strict=True))
        raise InputError(
            f"a frame of shape {frame.shape} does not show where the channels {', '.join(names)} "
            "lie",
            "choose one of them for all of it",
        )

    def _check_depth(self, bits: int) -> None:
        top = max(correction.limit for correction in self.channels.values())
        if top >= 2**bits:
            raise InputError(
                f"the sweep reaches {top:.0f} DN, which does not fit in {bits} bits",
                "give the depth at which it was taken",
            )
