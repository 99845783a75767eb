"""The register port's clock crossing is right for any two clocks."""

from amaranth.asserts import AnySeq
from amaranth.hdl import (
    Assert,
    Assume,
    Cat,
    ClockDomain,
    ClockSignal,
    Cover,
    EnableInserter,
    Module,
    Signal,
    Value,
)

from isonoise_hdl import RegisterBridge
from isonoise_hdl.registers import NO_ANSWER

from ..harness import Harness, implies, past
from .port import answer_of, question_of


class BridgeProof(Harness):
    """In each step the solver picks which clocks tick, and which sides they reset.

    So either clock may be faster by any ratio, or stop. The core sees only questions that were
    asked, each until it has answered, and holding still. The bus gets the core's answer
    to its own question, or a time-out, and a write that times out with an error was never sent.
    A flip-flop that goes metastable is outside this model.
    """

    depth = 4

    def __init__(self, dut: RegisterBridge) -> None:
        assert (dut.bus_domain, dut.core_domain) == ("bus", "core")  # "sync" counts the steps
        self.ticks = {name: Signal(name=f"{name}_tick") for name in ("bus", "core")}
        super().__init__(EnableInserter(self.ticks)(dut))

    def rules(self, m: Module) -> None:
        resets = {}
        for side, tick in self.ticks.items():
            m.domains += (domain := ClockDomain(side))
            m.d.comb += [tick.eq(AnySeq(1)), domain.rst.eq(tick & AnySeq(1))]
            m.d.comb += domain.clk.eq(ClockSignal())
            resets[side] = domain.rst
        bus, core = self.dut.bus, self.dut.core
        bus_tick, core_tick = self.ticks.values()
        request, acknowledge = (
            self.inner_signal("request", "bus"),
            self.inner_signal("acknowledge", "core"),
        )

        ends = (bus_tick & bus.ready) | resets["bus"]
        self.asking = asking = past(m, bus.valid & ~ends)
        still = question_of(bus) == past(m, question_of(bus))
        m.d.comb += Assume(implies(asking, bus.valid & still))
        m.d.comb += Assume(
            implies(~core.valid, ~core.ready & (answer_of(core) == past(m, answer_of(core))))
        )

        # A handshake begins as `request` rises. It is `mine` until the access that began it ends.
        sending = request & ~past(m, request)
        self.question = _latched(m, sending, past(m, question_of(bus)))
        self.mine = mine = Signal()
        m.d.comb += mine.eq((sending | past(m, mine)) & ~past(m, ends))
        serving = core_tick & core.ready
        self.served = served = Signal()
        m.d.comb += served.eq(past(m, served | serving) & ~sending)
        self.answer = _latched(m, serving, answer_of(core))

        m.d.comb += Assert(implies(sending, past(m, bus.valid & ~mine)))
        with m.If(core.valid):
            m.d.comb += Assert(~served & (question_of(core) == self.question))
        m.d.comb += Assert(implies(past(m, core.valid & ~serving), core.valid))

        with m.If(~bus.ready & ~past(m, resets["bus"])):
            m.d.comb += Assert(answer_of(bus) == past(m, answer_of(bus)))

        self.timed_out = Signal(reset_less=True)
        with m.If(bus_tick):
            m.d.sync += self.timed_out.eq(self.inner_signal("silence", "bus")[-1])
        with m.If(bus.ready):
            answered = mine & served & (answer_of(bus) == self.answer)
            given_up = self.timed_out & (
                answer_of(bus) == Cat(Value.cast(NO_ANSWER), ~(mine & bus.write))
            )
            m.d.comb += Assert(asking & (answered | given_up))
            m.d.comb += [Cover(answered & bus.write), Cover(answered & ~bus.write)]
        self.handshake = request, acknowledge

    def lemmas(self, m: Module) -> None:
        bus = self.dut.bus
        request, acknowledge = self.handshake
        there = [self.inner_signal(f"request.stage{n}", "core") for n in range(2)]
        back = [self.inner_signal(f"acknowledge.stage{n}", "bus") for n in range(2)]
        # One edge travels round this ring, and turns over as it enters `request`.
        ring = Cat(request, *there, acknowledge, *back)
        m.d.comb += Assert(ring.matches(*_JOHNSON))
        m.d.comb += Assert(
            implies(ring.any(), self.inner_signal("question", "bus") == self.question)
        )
        m.d.comb += Assert(implies(ring.any(), self.served == ring[3:].any()))
        m.d.comb += Assert(implies(ring[3:].any(), answer_of(self.dut.core) == self.answer))
        sent = self.inner_signal("sent", "bus")
        m.d.comb += Assert((sent == (self.mine & ~bus.ready)) & implies(sent, request))
        m.d.comb += Assert(implies(self.mine, self.asking))


_JOHNSON = [word for n in range(6) for word in (2**n - 1, 64 - 2**n)]


def _latched(m: Module, enable: Value, value: Value) -> Signal:
    """`value` as it was when `enable` was last high, this step included."""
    latched = Signal(len(value))
    m.d.comb += latched.eq(past(m, latched))
    with m.If(enable):
        m.d.comb += latched.eq(value)
    return latched
