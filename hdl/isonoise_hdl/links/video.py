"""A sensor's frame, line and data valid as a stream."""

from typing import Any

from amaranth.hdl import Cat, Module, Signal, Value
from amaranth.lib import memory, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from isonoise import InputError

from ..control.decoder import link_decoder
from ..control.port import RegisterPort
from ..cores import checked_lanes
from ..flow.beat import beat_layout
from ..pipeline import register
from ..registers import OVERFLOWS, VIDEO_REGISTERS

__all__ = ["VideoInput"]

DEPTH = 32
# Slots kept free: one for the beat on its way in, and one for the first beat of the next line.
RESERVE = 2
SLACK = DEPTH - RESERVE - 3  # at full rate `fill` counts two beats, and must stay under its limit


class VideoInput(wiring.Component):
    """Takes beats from a source that cannot wait, and cuts a frame that its sink cannot take.

    Args:
        bits: the width of a pixel.
        lanes: pixels in a beat, 1 to 32.
        with_bus: whether it has the register OVERFLOWS.
        depth: the beats that its FIFO holds, a power of two from 8 on.

    Ports:
        fval, lval, dval: frame, line and data valid. A beat is a clock with all three high. One
            clock of low `fval` parts two frames, and one of low `lval` two lines.
        data: the pixels of a beat, the leftmost in the low bits.
        o: a stream in `beat_layout(bits, lanes)`.
        overflow: a beat was lost. It stays high until a reset, or until OVERFLOWS clears it.
        bus: a `RegisterPort`, if `with_bus`.

    Latency: 5 clocks. Only the next beat or the end of the line tells whether a beat is the last of
    its line, so a beat also waits out a gap in `dval` that follows it.

    Back-pressure: the sink may fall `depth - 5` beats behind, 27 by default. Beyond that the
    rest of the frame is dropped. What has come out is then the frame's true beginning, and stops
    in mid-line unless the next line has only one beat. After a reset, too, nothing comes out until
    a frame begins.
    """

    latency = 5

    def __init__(
        self, bits: int, lanes: int = 1, with_bus: bool = False, *, depth: int = DEPTH
    ) -> None:
        if not isinstance(depth, int) or depth < 8 or depth & (depth - 1):
            raise InputError(f"the depth must be a power of two from 8 on, not {depth!r}")
        beat = beat_layout(bits, checked_lanes(lanes))
        self.fifo = memory.MemoryData(shape=beat.size, depth=depth, init=[])
        self.write_pointer = Signal(exact_log2(depth))
        self.read_pointer = Signal.like(self.write_pointer)
        self.push = Signal()
        self.popped = Signal()
        self.stored = Signal()  # the memory has a beat
        # Its beats and any that `popped` has yet to take off, offset so that the top bit is "full".
        self.fill = Signal(exact_log2(depth) + 1, init=RESERVE)
        self.lost = Signal()  # one clock for each frame that is cut or dropped
        self._with_bus = with_bus
        members = {
            "fval": In(1),
            "lval": In(1),
            "dval": In(1),
            "data": In(bits * lanes),
            "o": Out(stream.Signature(beat)),
            "overflow": Out(1),
        }
        super().__init__(members | ({"bus": In(RegisterPort())} if with_bus else {}))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        self._queue(m, self._admit(m))
        clear = self._registers(m) if self._with_bus else 0
        m.d.sync += self.overflow.eq(self.lost | (self.overflow & ~Value.cast(clear)))
        return m

    def _admit(self, m: Module) -> Value:
        """Find each beat's markers, and decide on it. Returns the beat that goes with `push`."""
        blank = register(m, ~self.fval, "blank")
        in_line = register(m, self.fval & self.lval, "in_line", reset=True)
        arriving = register(m, self.fval & self.lval & self.dval, "arriving", reset=True)
        pixels = register(m, self.data, "pixels")

        new_frame = Signal()  # what the next beat will begin
        new_line = Signal()
        holding = Signal()
        m.d.sync += [
            new_frame.eq(blank | (new_frame & ~arriving)),
            new_line.eq(~in_line | (new_line & ~arriving)),
            holding.eq(arriving | (holding & in_line)),
        ]
        held = Signal.like(pixels, name="held", reset_less=True)
        first = Signal(reset_less=True)
        opens_line = Signal(reset_less=True)
        with m.If(arriving):
            m.d.sync += [held.eq(pixels), first.eq(new_frame), opens_line.eq(new_line & ~new_frame)]

        # The beat after an end of line always finds a slot, so that a cut frame ends in mid-line.
        passing = Signal()  # no beat of this frame has been lost
        due = holding & (arriving | ~in_line) & (first | passing)
        fits = ~self.fill[-1] | (opens_line & in_line)
        m.d.sync += [self.push.eq(due & fits), self.lost.eq(due & ~fits)]
        m.d.sync += passing.eq((due & fits) | (passing & ~due))
        return register(m, Cat(held, first, ~in_line), "beat")

    def _queue(self, m: Module, beat: Value) -> None:
        m.submodules.fifo = fifo = memory.Memory(self.fifo, attrs={"no_rw_check": 1})
        write, read = fifo.write_port(), fifo.read_port()
        free = ~self.o.valid | self.o.ready
        pop = free & self.stored
        m.d.comb += [
            write.en.eq(self.push),
            write.addr.eq(self.write_pointer),
            write.data.eq(beat),
            read.en.eq(free),
            read.addr.eq(self.read_pointer),
            self.o.payload.eq(read.data),
        ]
        # Counting a clock late keeps the sink's `ready` one gate from every register.
        few = Cat(self.fill == RESERVE + beats for beats in range(3))
        several = ~(few[0] | few[1] | (few[2] & self.popped))
        m.d.sync += [
            self.o.valid.eq(~free | self.stored),
            self.stored.eq(self.push | several | (self.stored & ~free)),
            self.popped.eq(pop),
        ]
        for pointer, step in ((self.write_pointer, self.push), (self.read_pointer, pop)):
            with m.If(step):
                m.d.sync += pointer.eq(pointer + 1)
        change = Cat(self.push ^ self.popped, (self.popped & ~self.push).replicate(len(self.fill)))
        m.d.sync += self.fill.eq(self.fill + change)

    def _registers(self, m: Module) -> Value:
        """Returns the strobe that clears `overflow`."""
        decoder = link_decoder(m, self.bus, VIDEO_REGISTERS, "PROBE_VIDEO")
        count = Signal(OVERFLOWS["COUNT"].width)
        with m.If(self.lost):
            m.d.sync += count.eq(count + 1)
        shown = decoder.overflows_value
        m.d.comb += [shown.count.eq(count), shown.flag.eq(self.overflow)]
        return decoder.overflows_write & self.bus.w_data[OVERFLOWS["FLAG"].shift]
