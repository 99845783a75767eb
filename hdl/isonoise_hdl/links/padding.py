"""Zeros in the unused lanes at the end of a line, as AMD's UG934 asks."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from isonoise.checks import whole_number

from ..cores import checked_lanes
from ..flow.beat import beat_layout, pass_beat

__all__ = ["ZeroPadding"]

MAX_WIDTH = 2**16


class ZeroPadding(wiring.Component):
    """Clears the lanes beyond the last pixel of each line of `width` pixels.

    Args:
        bits: the width of a pixel.
        lanes: pixels in a beat, 1 to 32.
        width: pixels in a line. A line with more or fewer beats than that takes passes unchanged.

    Ports:
        i, o: streams in `beat_layout(bits, lanes)`.

    It has no latency and puts one gate into the padding lanes. Back-pressure passes straight
    through.
    """

    latency = 0

    def __init__(self, bits: int, lanes: int, width: int) -> None:
        lanes = checked_lanes(lanes)
        last = whole_number("the width", width, 1, MAX_WIDTH) - 1
        self._last_beat, self._last_lane = divmod(last, lanes)
        beats = stream.Signature(beat_layout(bits, lanes))
        super().__init__({"i": In(beats), "o": Out(beats)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        beat, last = self.i.payload, self._last_beat
        before = Signal(range(last + 2))  # the beats of this line so far, up to one too many
        due = Signal(init=last == 0)  # `before == last`, straight from a register
        with m.If(self.i.valid & self.i.ready):
            with m.If(beat.end_of_line):
                m.d.sync += [before.eq(0), due.eq(last == 0)]
            with m.Elif(beat.start_of_frame):
                m.d.sync += [before.eq(1), due.eq(last == 1)]
            with m.Else():
                m.d.sync += [before.eq(before + (before != last + 1)), due.eq(0)]
                if last:
                    m.d.sync += due.eq(before == last - 1)
        in_place = Mux(beat.start_of_frame, last == 0, due)
        pixels = [
            Mux(in_place & beat.end_of_line, 0, pixel) if lane > self._last_lane else pixel
            for lane, pixel in enumerate(beat.pixels)
        ]
        pass_beat(m, self.i, self.o, pixels)
        return m
