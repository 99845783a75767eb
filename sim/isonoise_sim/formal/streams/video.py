"""The video input gives the beginnings of frames, unchanged, and reports each that it cuts."""

from amaranth.asserts import AnySeq
from amaranth.hdl import Assert, Cat, Cover, Module, Mux, ResetSignal, Signal, Value

from isonoise_hdl import VideoInput
from isonoise_hdl.links.video import RESERVE

from ..harness import Harness, history, implies, past
from .stream import NUMBER_BITS, since


class VideoProof(Harness):
    """Holds for any `fval`, `lval`, `dval`, `ready` and resets.

    The rules work out each beat's markers from the ports. A beat is settled by the next one or by
    the end of its line, and two clocks later it is either in `push` or not. Only that choice is the
    design's: it must keep a frame's beats from the first on, without a hole, and drop none while
    its sink is close behind. The solver picks any one beat that was kept. It must come out after
    exactly those that were kept before it, as it went in.
    """

    dut: VideoInput
    depth = 5

    def rules(self, m: Module) -> None:
        dut, o, reset = self.dut, self.dut.o, ResetSignal()
        settled, beat = self._follow_the_sensor(m)
        self.settled, self.beat = _later(m, settled), past(m, beat, 2)
        first, last = self.beat[-2], self.beat[-1]

        self.whole = Signal()  # every beat of this frame has been kept so far
        self.line_ended = Signal()  # by the last beat that was kept
        expected = self.settled & (first | self.whole)
        kept, cut = dut.push, expected & ~dut.push
        with m.If(self.settled):
            m.d.sync += [self.whole.eq(kept), self.line_ended.eq(last)]
        m.d.comb += Assert(implies(kept, expected) & (dut.lost == cut))
        m.d.comb += Assert(implies(cut & ~first & self.line_ended, last))  # cuts are in mid-line
        self.overflowed = Signal()
        m.d.sync += self.overflowed.eq(self.overflowed | cut)
        m.d.comb += Assert(dut.overflow == self.overflowed)

        self.sent, self.received = Signal(NUMBER_BITS), Signal(NUMBER_BITS)
        given = o.valid & o.ready
        m.d.sync += [self.sent.eq(self.sent + kept), self.received.eq(self.received + given)]
        self.inside = since(self.received, self.sent)
        m.d.comb += Assert(implies(o.valid, self.inside != 0) & (self.inside <= dut.fifo.depth + 1))
        m.d.comb += Assert(implies(cut, past(m, self.inside) >= dut.fifo.depth - RESERVE))
        with m.If(~history(m, reset, 1)):
            m.d.comb += Assert(implies(past(m, self.inside > given), o.valid))
            with m.If(past(m, o.valid & ~o.ready)):
                m.d.comb += Assert(
                    o.valid & (o.payload.as_value() == past(m, o.payload.as_value()))
                )

        self.watching, self.number = Signal(), Signal(NUMBER_BITS)
        self.watched = Signal(len(beat))
        is_next = self.watching & (self.number == self.received)
        with m.If(kept & ~self.watching & AnySeq(1)):
            m.d.sync += [self.watching.eq(1), self.number.eq(self.sent), self.watched.eq(self.beat)]
        with m.Elif(is_next & given):
            m.d.sync += self.watching.eq(0)
        with m.If(is_next & o.valid):
            m.d.comb += Assert(o.payload.as_value() == self.watched)
        m.d.comb += Cover(kept & first & dut.overflow)

    def _follow_the_sensor(self, m: Module) -> tuple[Value, Value]:
        """Whether this clock settles the last beat, and that beat with its markers."""
        dut = self.dut
        in_line = dut.fval & dut.lval
        is_beat = in_line & dut.dval
        self.open, self.first, self.pixels = Signal(), Signal(), Signal.like(dut.data)
        self.was_blank = Signal()  # since the last beat, or since the reset
        self.begins = self.was_blank | past(m, ~dut.fval)
        m.d.sync += [
            self.open.eq(is_beat | (self.open & in_line)),
            self.was_blank.eq(self.begins & ~is_beat),
        ]
        with m.If(is_beat):
            m.d.sync += [self.first.eq(self.begins), self.pixels.eq(dut.data)]
        return self.open & (is_beat | ~in_line), Cat(self.pixels, self.first, ~in_line)

    def lemmas(self, m: Module) -> None:
        dut, inner = self.dut, self.inner_signal
        arriving, holding, passing = map(inner, ("arriving", "holding", "passing"))
        m.d.comb += Assert(self.was_blank == (inner("new_frame") & ~arriving))
        m.d.comb += Assert(self.open == (arriving | (holding & inner("in_line"))))
        with m.If(self.open & ~arriving):
            m.d.comb += Assert((self.pixels == inner("held")) & (self.first == inner("first")))
        m.d.comb += Assert(passing == Mux(self.settled, dut.push, self.whole))

        fetched = self.received + dut.o.valid
        stored, bits = since(fetched, self.sent), len(dut.read_pointer)
        m.d.comb += [
            Assert((dut.write_pointer == self.sent[:bits]) & (dut.read_pointer == fetched[:bits])),
            Assert((dut.fill == RESERVE + stored + dut.popped) & (dut.stored == (stored != 0))),
            Assert(implies(dut.popped, dut.o.valid)),
        ]
        # After an end of line one slot is free, and the beat that may use it knows so.
        ended = Mux(self.settled, self.beat[-1], self.line_ended)
        m.d.comb += Assert(stored + dut.push + (passing & ended) <= dut.fifo.depth)
        m.d.comb += Assert(~(holding & inner("first") & inner("opens_line")))
        with m.If(passing & holding & ~inner("first")):
            m.d.comb += Assert(inner("opens_line") == ended)
        with m.If(passing & ~holding):
            m.d.comb += Assert(ended)
        m.d.comb += Assert(implies(passing | holding, inner("new_line") == ~holding))
        with m.If(self.watching):
            m.d.comb += Assert(since(self.received, self.number) < self.inside)
            at_output = dut.o.valid & (self.number == self.received)
            in_memory = self.inner_word(m, dut.fifo, self.number)
            m.d.comb += Assert(Mux(at_output, dut.o.payload, in_memory) == self.watched)


def _later(m: Module, flag: Value) -> Value:
    """`flag` two clocks later, unless a reset came between."""
    stages = Signal(2)
    m.d.sync += stages.eq(Cat(flag, stages))
    return stages[-1]
