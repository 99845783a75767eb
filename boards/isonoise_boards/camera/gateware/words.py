"""Coded and raw frames in one form, and in the system's clock domain."""

from typing import Any

from amaranth.hdl import Cat, DomainRenamer, Module, Signal
from amaranth.lib import cdc, data, fifo, stream, wiring
from amaranth.lib.wiring import In, Out

from isonoise_hdl import VideoInput

from ..protocol import PIXELS_A_WORD

# Four bytes of a frame, the first in the low bits. Only its `last` word has `unused` ones.
WORD = data.StructLayout({"data": 32, "unused": 2, "first": 1, "last": 1, "table_crc": 32})
HALF_WORD = data.StructLayout({"data": 16, "keep": 2, "first": 1, "last": 1, "table_crc": 32})


class FrameWords(wiring.Component):
    """Takes the coder's files, or the sensor's own pixels, from the domain "pixel" to "sync".

    Ports:
        coded: the core's `m_axis` and its tag, in "pixel".
        fval, lval, dval, data: the sensor, in "pixel".
        raw: which of the two to take. `rows` is the height of a raw frame. Change them only while
            the sensor stands still.
        o: a stream of `WORD`. A frame that is cut short has no `last`.
    """

    coded: In(stream.Signature(HALF_WORD))
    fval: In(1)
    lval: In(1)
    dval: In(1)
    data: In(16 * PIXELS_A_WORD)
    raw: In(1)
    rows: In(16)
    o: Out(stream.Signature(WORD))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.crossing = crossing = fifo.AsyncFIFO(
            width=WORD.size, depth=16, w_domain="pixel", r_domain="sync"
        )
        wiring.connect(m, crossing.r_stream, wiring.flipped(self.o))
        word, raw = Signal(WORD), Signal()
        m.submodules.raw = cdc.FFSynchronizer(self.raw, raw, o_domain="pixel")
        m.submodules.video = video = DomainRenamer("pixel")(VideoInput(16, PIXELS_A_WORD))
        m.d.comb += [
            video.fval.eq(self.fval),
            video.lval.eq(self.lval),
            video.dval.eq(self.dval),
            video.data.eq(self.data),
            # The side that is not wanted runs on into nothing, so the clip counters always count.
            video.o.ready.eq(~raw | crossing.w_rdy),
            self.coded.ready.eq(raw | crossing.w_rdy),
            crossing.w_data.eq(word),
        ]

        beat, lines_left = video.o.payload, Signal(16)
        with m.If(video.o.valid & video.o.ready):
            with m.If(beat.start_of_frame):
                m.d.pixel += lines_left.eq(self.rows - beat.end_of_line)
            with m.Elif(beat.end_of_line):
                m.d.pixel += lines_left.eq(lines_left - 1)
        is_last_line = Signal()
        with m.If(beat.start_of_frame):
            m.d.comb += is_last_line.eq(self.rows == 1)
        with m.Else():
            m.d.comb += is_last_line.eq(lines_left == 1)

        half, lower, has_lower = self.coded.payload, Signal(HALF_WORD), Signal()
        with m.If(self.coded.valid & self.coded.ready):
            m.d.pixel += [lower.eq(half), has_lower.eq(~has_lower & ~half.last)]

        with m.If(raw):
            m.d.comb += [
                crossing.w_en.eq(video.o.valid),
                word.data.eq(beat.pixels),
                word.first.eq(beat.start_of_frame),
                word.last.eq(beat.end_of_line & is_last_line),
            ]
        with m.Else():
            m.d.comb += [
                crossing.w_en.eq(self.coded.valid & (has_lower | half.last)),
                word.data.eq(half.data),
                word.unused.eq(Cat(~half.keep[1], ~has_lower)),
                word.first.eq(has_lower & lower.first),
                word.last.eq(half.last),
                word.table_crc.eq(half.table_crc),
            ]
            with m.If(has_lower):
                m.d.comb += word.data.eq(Cat(lower.data, half.data))
        return m
