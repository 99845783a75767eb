"""The rules of the register port, and that a core keeps its half of them."""

from collections.abc import Callable
from typing import Any

from amaranth.hdl import Assert, Assume, Cat, Cover, Module, ResetSignal, Signal, Value

from isonoise_hdl.control.decoder import ANSWER_STEP, Decoder

from ..harness import Harness, implies, past

Promise = Callable[[Value], Any]


def question_of(port: Any) -> Value:
    return Cat(port.address, port.write, port.w_data)


def answer_of(port: Any) -> Value:
    return Cat(port.r_data, port.error)


def port_contract(m: Module, port: Any, initiator: Promise, target: Promise) -> Value:
    """A question holds still until `ready`, which needs one, and the answer until the next.

    Each side's promise is `Assume` or `Assert`. Returns whether an access began before now.
    """
    question, answer = question_of(port), answer_of(port)
    begun = past(m, port.valid & ~port.ready & ~ResetSignal())
    m.d.comb += [
        initiator(implies(begun, port.valid & (question == past(m, question)))),
        target(implies(port.ready, begun)),
        target(implies(~port.valid & ~past(m, ResetSignal()), answer == past(m, answer))),
    ]
    return begun


class DecoderProof(Harness):
    """The decoder keeps the port's rules, and answers in time unless TABLE is in use."""

    dut: Decoder
    depth = 3

    def rules(self, m: Module) -> None:
        port = self.dut.bus
        self.begun = port_contract(m, port, initiator=Assume, target=Assert)
        self.waited = Signal(range(ANSWER_STEP + 2))
        m.d.sync += self.waited.eq(0)
        with m.If(port.valid & ~port.ready):
            m.d.sync += self.waited.eq(self.waited + ~self.dut.table_in_use)
        m.d.comb += [Assert(self.waited <= ANSWER_STEP), Cover(port.ready & ~port.error)]

    def lemmas(self, m: Module) -> None:
        steps = [self.inner_signal(f"step_{n + 1}") for n in range(ANSWER_STEP)]
        active = self.dut.active
        m.d.comb += Assert((Cat(steps).any() == active) & implies(active, self.begun))
        m.d.comb += Assert(implies(~active, self.waited == 0))
        for n, step in enumerate(steps):
            m.d.comb += Assert(implies(step, (Cat(steps) == 1 << n) & (self.waited <= n + 1)))
