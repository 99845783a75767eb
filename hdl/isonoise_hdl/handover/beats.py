"""Frames as the beats of an AXI4-Stream Video interface."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..axi import tdata_bits
from ..config import CoreConfig
from ..links.slots import slot_shift

START_OF_FRAME = 1  # tuser
END_OF_LINE = 2  # tlast


@dataclass(frozen=True)
class BeatFormat:
    """How ``lanes`` pixels of ``bits`` bits lie in ``tdata``.

    A beat is one row of bytes, most significant first, as ``$readmemh`` and ``$fread`` take it:
    a byte that holds the two markers, then ``tdata`` with the leftmost pixel in its low bits.
    Each pixel has ``below`` and ``above`` spare bits around it, which make up its slot.
    """

    bits: int
    lanes: int
    below: int = 0
    above: int = 0

    @property
    def slot(self) -> int:
        return self.below + self.bits + self.above

    @property
    def mask(self) -> int:
        """The bits of ``tdata`` that belong to a pixel."""
        return sum(2**self.bits - 1 << start for start in self._starts())

    @property
    def width(self) -> int:
        """The width of ``tdata``: whole bytes."""
        return tdata_bits(self.slot * self.lanes)

    def fill(self, frames: NDArray[np.integer]) -> NDArray[np.integer]:
        """Repeat the last pixel of each line until the line is a whole number of beats."""
        spare = -frames.shape[-1] % self.lanes
        return np.pad(frames, [(0, 0)] * (frames.ndim - 1) + [(0, spare)], mode="edge")

    def pack(self, frames: NDArray[np.integer]) -> NDArray[np.uint8]:
        """The beats of one frame, or of a stack of frames."""
        filled = self.fill(frames)
        pixels = filled.reshape(-1, self.lanes)
        beats = np.zeros((len(pixels), 1 + self.width // 8), np.uint8)
        for lane, column, shift in self._pieces():
            beats[:, column] |= ((pixels[:, lane].astype(np.uint32) << 8) >> shift).astype(np.uint8)
        per_line = filled.shape[-1] // self.lanes
        beats[:: per_line * filled.shape[-2], 0] |= START_OF_FRAME
        beats[per_line - 1 :: per_line, 0] |= END_OF_LINE
        return beats

    def unpack(self, beats: NDArray[np.uint8], shape: tuple[int, ...]) -> NDArray[np.uint16]:
        """The frames of ``shape`` that ``beats`` carry."""
        pixels = np.zeros((len(beats), self.lanes), np.uint16)
        for lane, column, shift in self._pieces():
            piece = (beats[:, column].astype(np.uint32) << shift) >> 8
            pixels[:, lane] |= piece.astype(np.uint16)
        pixels &= (1 << self.bits) - 1
        return pixels.reshape(*shape[:-1], -1)[..., : shape[-1]]

    def _pieces(self) -> list[tuple[int, int, int]]:
        """Each byte that a lane touches: lane, column, and the byte's place in ``pixel << 8``."""
        return [
            (lane, -1 - byte, 8 + 8 * byte - start)
            for lane, start in enumerate(self._starts())
            for byte in range(start // 8, (start + self.bits + 7) // 8)
        ]

    def _starts(self) -> range:
        return range(self.below, self.slot * self.lanes, self.slot)


def beat_formats(config: CoreConfig) -> tuple[BeatFormat, BeatFormat]:
    """The formats of a core's input and of its output."""
    bits, slot = config.input_bits, config.slot_bits
    below = slot_shift(bits, slot, config.align)
    source = BeatFormat(bits, config.lanes, below, slot - bits - below)
    return source, BeatFormat(config.output_bits, config.lanes)


def expected_beats(config: CoreConfig, frames: NDArray[np.integer]) -> NDArray[np.uint8]:
    """What the core gives for the packed ``frames``, down to the padding lanes."""
    source, sink = beat_formats(config)
    return sink.pack(config.expected(source.fill(frames)))


def as_words(beats: NDArray[np.uint8]) -> list[int]:
    """Each beat as one integer: ``tlast``, ``tuser``, ``tdata``, from the top down."""
    return [int.from_bytes(beat.tobytes()) for beat in beats]
