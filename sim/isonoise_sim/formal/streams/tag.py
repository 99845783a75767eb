"""The tag on a beat is the CRC of the table that made it."""

from itertools import pairwise

from amaranth.asserts import AnySeq
from amaranth.hdl import Assert, Assume, Cat, Cover, Module, Mux, Signal

from isonoise_hdl import TaggedCore
from isonoise_hdl.control.block import CRC_DELAY

from ..harness import Harness, past
from .stream import NUMBER_BITS, since

LEAST_LATENCY = CRC_DELAY + 2  # a CRC must be known, written and read before its beat comes out


class TagProof(Harness):
    """Any beat comes out with the ACTIVE_CRC of `CRC_DELAY` clocks after it went in.

    `SwapProof` shows that this is the CRC of the table of the last swap at or before the beat, and
    the proofs of the data paths that this table makes its codes.

    The core is left open, so its table may change with every beat. It only keeps to what
    `StreamProof` shows: beats stay in order, pass the whole data path, and never outnumber the
    shell's capacity.
    """

    dut: TaggedCore
    depth = 3
    opaque = ("core",)

    def __init__(self, dut: TaggedCore) -> None:
        super().__init__(dut)
        assert dut.queue and dut.core.control and dut.core.shell.path_latency >= LEAST_LATENCY
        self.queue, self.active_crc = dut.queue, dut.core.control.active_crc

    def rules(self, m: Module) -> None:
        dut = self.dut
        taken, given = dut.i.valid & dut.i.ready, dut.o.valid & dut.o.ready
        # sent[n] counts the beats that went in more than n clocks ago.
        self.sent = sent = [Signal(NUMBER_BITS) for _ in range(LEAST_LATENCY)]
        self.received = received = Signal(NUMBER_BITS)
        m.d.sync += [sent[0].eq(sent[0] + taken), received.eq(received + given)]
        m.d.sync += [older.eq(newer) for newer, older in pairwise(sent)]
        m.d.comb += Assume(since(received, sent[0]) <= dut.core.shell.capacity)
        m.d.comb += Assume(~dut.o.valid | (sent[-1] != received))

        # The solver picks any one beat. `age` is one-hot until its CRC is known.
        self.watching, self.number = Signal(), Signal(NUMBER_BITS)
        self.age, self.crc = Signal(CRC_DELAY), Signal(32)
        picked = Signal()
        m.d.comb += picked.eq(taken & ~self.watching & AnySeq(1))
        m.d.sync += self.age.eq(Cat(picked, self.age))
        with m.If(picked):
            m.d.sync += [self.watching.eq(1), self.number.eq(sent[0])]
        with m.If(self.age[-1]):
            m.d.sync += self.crc.eq(self.active_crc)
        with m.If(self.watching & (received == self.number) & dut.o.valid):
            m.d.sync += self.watching.eq(~given)
            m.d.comb += Assert((self.age == 0) & (dut.table_crc == self.crc))
            m.d.comb += Cover(past(m, given) & (self.crc != past(m, dut.table_crc)))

    def lemmas(self, m: Module) -> None:
        queue, sent, received = self.queue, self.sent, self.received
        for n in range(CRC_DELAY):
            taken = self.inner_signal(f"taken_{n + 1}")
            m.d.comb += Assert(since(sent[n + 1], sent[n]) == taken)
            with m.If(self.age[n]):
                m.d.comb += Assert(self.watching & taken & (self.age == 1 << n))
                m.d.comb += Assert(self.number == sent[n + 1])
        pushed, bits = sent[CRC_DELAY], len(queue.read_pointer)
        m.d.comb += [
            Assert(since(sent[-1], pushed) <= 1),
            Assert(since(received, sent[-1]) <= self.dut.core.shell.capacity),
            Assert(queue.write_pointer == pushed[:bits]),
            Assert(queue.read_pointer == (received + queue.held)[:bits]),
            Assert(queue.held == (sent[-1] != received)),
        ]
        with m.If(self.watching & (self.age == 0)):
            m.d.comb += Assert(since(received, self.number) < since(received, pushed))
            at_output = queue.held & (self.number == received)
            stored = self.inner_word(m, queue.words, self.number)
            m.d.comb += Assert(Mux(at_output, queue.oldest, stored) == self.crc)
