"""The AXI4-Stream rules, and that no beat is lost, repeated, changed or reordered."""

from amaranth.asserts import AnySeq
from amaranth.hdl import Assert, Cat, Cover, Module, Mux, ResetSignal, Signal, Value

from isonoise_hdl import AxiCore
from isonoise_hdl.flow.credit import CreditShell
from isonoise_hdl.flow.skid import SkidShell

from ..harness import Harness, history, implies, past

# After a stall, the clocks for which the sink must be ready before the source is served again.
RECOVERY = 6
NUMBER_BITS = 7


class StreamProof(Harness):
    """Holds under any pauses and resets, and assumes nothing of the source or the sink.

    The solver picks any one beat. It must come out after exactly those that went in before it, with
    its own markers, and with what the data path gave `path_latency` steps after it went in. The
    data path itself is left to its own proof.
    """

    dut: AxiCore
    opaque = ("core.path",)

    def __init__(self, dut: AxiCore) -> None:
        super().__init__(dut)
        self.shell = dut.core.shell
        self.depth = RECOVERY + 4

    def rules(self, m: Module) -> None:
        dut, reset = self.dut, ResetSignal()
        self.taken = taken = dut.s_axis_tvalid & dut.s_axis_tready
        self.given = given = dut.m_axis_tvalid & dut.m_axis_tready
        beat = Cat(dut.m_axis_tdata, dut.m_axis_tuser, dut.m_axis_tlast)

        with m.If(reset):
            m.d.comb += Assert(~dut.s_axis_tready & ~dut.m_axis_tvalid)
        with m.Elif(past(m, dut.m_axis_tvalid & ~dut.m_axis_tready)):
            m.d.comb += Assert(dut.m_axis_tvalid & (beat == past(m, beat)))
            m.d.comb += Cover(~dut.s_axis_tready & dut.m_axis_tready)

        # Beats are numbered as they go in and as they come out, modulo twice what a core can hold.
        self.sent, self.received = Signal(NUMBER_BITS), Signal(NUMBER_BITS)
        m.d.sync += [self.sent.eq(self.sent + taken), self.received.eq(self.received + given)]
        self.inside = since(self.received, self.sent)
        m.d.comb += Assert(self.inside <= self.shell.capacity)
        m.d.comb += Assert(implies(dut.m_axis_tvalid, self.inside != 0))

        # Nothing gets stuck, and tvalid does not wait for tready.
        self.starved = Signal(8)
        m.d.sync += self.starved.eq(0)
        with m.If((self.inside != 0) & ~dut.m_axis_tvalid):
            m.d.sync += self.starved.eq(self.starved + 1)
        m.d.comb += Assert(self.starved < dut.latency)

        # One beat each clock while the sink is ready.
        with m.If(history(m, dut.m_axis_tready & ~reset, RECOVERY).all() & ~reset):
            m.d.comb += Assert(dut.s_axis_tready)

        self._follow_one_beat(m)
        with m.If(self.watching & (self.received == self.number) & dut.m_axis_tvalid):
            padded = Signal.like(dut.m_axis_tdata)
            m.d.comb += padded.eq(self.result)
            m.d.comb += Assert((self.stage == 0) & (beat == Cat(padded, self.markers)))
            m.d.comb += Cover(given & past(m, ~dut.m_axis_tready) & (self.inside > 2))

    def _follow_one_beat(self, m: Module) -> None:
        shell = self.shell
        self.watching = Signal()
        self.number = Signal(NUMBER_BITS)
        self.stage = Signal(shell.path_latency)  # one-hot, while it is in the data path
        self.markers = Signal(2)
        self.result = Signal.like(shell.result)
        picked = Signal()
        m.d.comb += picked.eq(self.taken & ~self.watching & AnySeq(1))
        with m.If(picked):
            m.d.sync += [
                self.watching.eq(1),
                self.number.eq(self.sent),
                self.markers.eq(Cat(self.dut.s_axis_tuser, self.dut.s_axis_tlast)),
            ]
        with m.Elif(self.given & (self.received == self.number)):
            m.d.sync += self.watching.eq(0)
        with m.If(shell.advance):
            m.d.sync += self.stage.eq(Cat(picked, self.stage))
            with m.If(self.stage[-1]):
                m.d.sync += self.result.eq(shell.result)

    def lemmas(self, m: Module) -> None:
        shell, beat = self.shell, Cat(self.result, self.markers)
        # passed[n] counts the beats that have left stage n. To count the valid bits instead would
        # give the solver sums that it cannot compare.
        passed = [self.sent]
        for n, valid in enumerate(shell.in_flight):
            passed.append(Signal(NUMBER_BITS))
            with m.If(shell.advance):
                m.d.sync += passed[-1].eq(passed[-2])
            m.d.comb += Assert(since(passed[-1], passed[-2]) == valid)
            with m.If(self.stage[n]):
                tag = self.inner_signal(f"core.shell.tag_{n + 1}")
                m.d.comb += Assert(self.watching & valid & (tag == self.markers))
                m.d.comb += Assert((self.stage == 1 << n) & (self.number == passed[-1]))

        queued = since(self.received, passed[-1])
        if isinstance(shell, CreditShell):
            behind_output = self.inner_word(m, shell.fifo, self.number)
            credit_lemmas(m, shell, passed, self.received)
        else:
            assert isinstance(shell, SkidShell)
            behind_output = shell.spare
            m.d.comb += Assert(queued == shell.spare_full + shell.o.valid)
            m.d.comb += Assert(implies(shell.spare_full, shell.o.valid & ~shell.advance))

        with m.If(self.watching & (self.stage == 0)):
            m.d.comb += Assert(since(self.received, self.number) < queued)
            at_output = shell.o.valid & (self.number == self.received)
            m.d.comb += Assert(Mux(at_output, shell.o.payload, behind_output) == beat)
        with m.If(queued == 0):
            m.d.comb += Assert((self.starved == 0) | (shell.in_flight >> self.starved).any())


def credit_lemmas(m: Module, shell: CreditShell, passed: list[Signal], received: Value) -> None:
    """`passed[n]` counts the beats that have left stage n, where stage 0 is the input."""
    fetched = received + shell.o.valid
    fill, pointer_bits = since(fetched, passed[-1]), len(shell.read_pointer)
    m.d.comb += [
        Assert(shell.write_pointer == passed[-1][:pointer_bits]),
        Assert(shell.read_pointer == fetched[:pointer_bits]),
        Assert(shell.stored == shell.stored.init + fill),
        Assert(shell.credits + since(fetched, passed[1]) + shell.freed == shell.credits.init),
        Assert(since(fetched, passed[0]) + shell.i.ready <= shell.depth),
    ]


def since(earlier: Value, later: Value) -> Value:
    return (later - earlier)[:NUMBER_BITS]
