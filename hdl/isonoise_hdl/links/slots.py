"""Pixels that come in slots wider than themselves."""

from typing import Any

from amaranth.hdl import Module
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from isonoise import InputError
from isonoise.checks import whole_number

from ..cores import checked_lanes
from ..flow.beat import beat_layout, pass_beat

__all__ = ["SlotUnpacker"]

ALIGNMENTS = ("lsb", "msb")
MAX_SLOT = 32


class SlotUnpacker(wiring.Component):
    """Takes each pixel out of its slot, and ignores the slot's other bits.

    Args:
        bits: the width of a pixel.
        lanes: pixels in a beat, 1 to 32.
        slot: the width of a slot, from `bits` to 32.
        align: "lsb" if the pixel is at the bottom of its slot, as in Intel's streaming video, or
            "msb" if it is at the top, as many sensors give it.

    Ports:
        i: a stream in `beat_layout(slot, lanes)`.
        o: a stream in `beat_layout(bits, lanes)`.

    It is only wires: it has no latency, and back-pressure passes straight through.
    """

    latency = 0

    def __init__(self, bits: int, lanes: int = 1, *, slot: int, align: str = "lsb") -> None:
        self._shift = slot_shift(bits, slot, align)
        i, o = (beat_layout(int(width), checked_lanes(lanes)) for width in (slot, bits))
        super().__init__({"i": In(stream.Signature(i)), "o": Out(stream.Signature(o))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        pass_beat(m, self.i, self.o, [slot[self._shift :] for slot in self.i.payload.pixels])
        return m


def slot_shift(bits: int, slot: int, align: str) -> int:
    """Where in its slot a pixel's lowest bit lies."""
    bits = whole_number("bits", bits, 1, MAX_SLOT)
    slot = whole_number(f"the slot of a pixel of {bits} bits", slot, bits, MAX_SLOT)
    if align not in ALIGNMENTS:
        raise InputError(f"align must be one of {', '.join(ALIGNMENTS)}, not {align!r}")
    return slot - bits if align == "msb" else 0
