"""The direct lookup: a level's code from one memory read, for tables near a square root."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .checks import INPUT_BITS, OUTPUT_BITS, as_levels, whole_number
from .errors import Advice, InputError, Parameter
from .lut import Lut

__all__ = ["DirectLookup"]

# From 16 to 8 bits, the distances at which cells become 4, 8, ... 512 levels wide. That makes 256
# cells, and holds a square root that spends all its codes on as little as a quarter of the range.
_STARTS = (0, 64, 128, 256, 512, 2048, 8192, 24576)
_LEAST_SHIFT = 2  # a cell of four levels already has room for a threshold at each


class Segment(NamedTuple):
    """The distances from `start` up to `stop`, whose cell is `(distance >> shift) + base`."""

    start: int
    stop: int
    shift: int
    base: int


class Cells(NamedTuple):
    """One table, as the direct lookup holds it.

    Attributes:
        origin: the first threshold.
        codes: the code of each cell's first level.
        slots: for each threshold inside a cell, the low bits of the last distance below it. An
            empty slot is all ones, which no distance exceeds.
    """

    origin: int
    codes: NDArray[np.int64]
    slots: NDArray[np.int64]


@dataclass(frozen=True)
class DirectLookup:
    """The cells into which a direct lookup from `bits` to `out_bits` cuts the levels.

    A level's distance from the first threshold picks its cell. Cells widen with that distance, as
    the steps of a square root do. Each holds the code of its first level and up to `SLOTS` more
    thresholds, so comparing with those finishes the code. A table fits unless a cell needs more.

    The cells depend on the bit depths alone, so a table that fits one core fits all of its depths.
    """

    SLOTS: ClassVar[int] = 3

    bits: int = 16
    out_bits: int = 8

    def __post_init__(self) -> None:
        object.__setattr__(self, "bits", whole_number("bits", self.bits, *INPUT_BITS))
        object.__setattr__(self, "out_bits", whole_number("out_bits", self.out_bits, *OUTPUT_BITS))

    @cached_property
    def segments(self) -> tuple[Segment, ...]:
        """The stretches of equally wide cells: those from 16 to 8 bits, scaled to these depths."""
        starts: dict[int, int] = {}
        for n, start in enumerate(_STARTS):
            shift = max(n + self.bits - self.out_bits - 6, _LEAST_SHIFT)
            scaled = start >> 16 - self.bits
            starts.setdefault(shift, scaled + -scaled % 2**shift)
        segments, cells = [], 0
        for shift, (start, stop) in zip(
            starts, pairwise([*starts.values(), 2**self.bits]), strict=True
        ):
            if start < stop:
                segments.append(Segment(start, stop, shift, cells - (start >> shift)))
                cells += (stop - start) >> shift
        return tuple(segments)

    @cached_property
    def address_bits(self) -> int:
        """Bits in the number of a cell."""
        return int(self.address(2**self.bits - 1)).bit_length()

    @property
    def slot_bits(self) -> int:
        """Bits that tell the levels of the widest cell apart."""
        return self.segments[-1].shift

    def address(self, distances: ArrayLike) -> NDArray[np.int64]:
        """The number of the cell of each distance from the first threshold."""
        distances = np.asarray(distances, np.int64)
        starts, _, shifts, bases = np.array(self.segments, np.int64).T
        segment = np.searchsorted(starts, distances, side="right") - 1
        return (distances >> shifts[segment]) + bases[segment]

    def misfit(self, lut: Lut) -> str | None:
        """Why `lut` does not fit, or None if it does."""
        if (lut.bits, lut.out_bits) != (self.bits, self.out_bits):
            return (
                f"it is for {lut.bits} -> {lut.out_bits} bits, not {self.bits} -> {self.out_bits}"
            )
        origin, inside = self._inside(lut)
        counts = np.bincount(self.address(inside), minlength=1)
        if counts.max() <= self.SLOTS:
            return None
        cell = int(np.argmax(counts > self.SLOTS))
        first, stop = (origin + self._edges[cell : cell + 2]).clip(max=2**self.bits)
        return (
            f"its code rises by {counts[cell]} from level {first} to {stop - 1}, "
            f"where a cell has room for {self.SLOTS}"
        )

    def cells(self, lut: Lut) -> Cells:
        """What the memory holds for `lut`. Raises `InputError` with the reason if it cannot."""
        if reason := self.misfit(lut):
            fix = Advice("use ", Parameter("lookup", "search"), ", which takes any table")
            needed = max(int(lut.thresholds.max(initial=0)).bit_length(), INPUT_BITS[0])
            if needed <= lut.bits - 2:
                narrower = (
                    Parameter("bits", needed),
                    " and a core with ",
                    Parameter("slot", lut.bits),
                )
                # A slot drops the upper bits, so a brighter pixel would wrap to a dark one.
                case = f", or, only if no pixel ever exceeds {2**needed - 1}, a table with "
                fix = Advice(fix, case, *narrower)
            raise InputError(f"the table does not fit the direct lookup: {reason}", fix)
        origin, inside = self._inside(lut)
        firsts = origin + self._edges[:-1]
        codes = np.searchsorted(lut.thresholds.astype(np.int64), firsts, side="right")
        slots = np.full((len(codes), self.SLOTS), 2**self.slot_bits - 1)
        cell = self.address(inside)
        place = np.arange(len(cell)) - np.searchsorted(cell, cell)
        slots[cell, place] = (inside - 1) % 2**self.slot_bits
        return Cells(origin, codes, slots)

    def encode(self, lut: Lut, levels: ArrayLike) -> NDArray[np.int64]:
        """The codes of `lut.encode`, found as the hardware finds them."""
        origin, codes, slots = self.cells(lut)
        distances = as_levels(levels, self.bits, "pixel").astype(np.int64) - origin
        cell = self.address(distances.clip(min=0))
        passed = (distances % 2**self.slot_bits)[..., None] > slots[cell]
        return np.where(distances < 0, 0, codes[cell] + passed.sum(axis=-1))

    @cached_property
    def _edges(self) -> NDArray[np.int64]:
        """The first distance of each cell, and the end. Spare addresses have empty cells."""
        every_address = self.address(np.arange(2**self.bits))
        return np.searchsorted(every_address, np.arange(2**self.address_bits + 1))

    def _inside(self, lut: Lut) -> tuple[int, NDArray[np.int64]]:
        """The origin, and the distances of the thresholds that are not a cell's first level."""
        origin = int(lut.thresholds[0]) if lut.top_code else 0
        distances = lut.thresholds.astype(np.int64) - origin
        return origin, distances[~np.isin(distances, self._edges)]
