"""The address decoder, made from the register map."""

from collections.abc import Sequence
from functools import reduce
from operator import or_
from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..pipeline import delay_line, register
from ..registers import PADDING, REGISTERS, TABLE, Register
from .port import RegisterPort

WRITE_STEP = 3  # clocks from the start of an access to its write strobe
ANSWER_STEP = 9  # and to `ready`; TABLE has until two clocks before to give its word
NARROW = 16  # bits in the registers that are chosen among a clock before the others


def layout(entry: Register) -> Any:
    """A register's fields under their names in lower case, or 32 plain bits."""
    if not entry.fields:
        return 32
    fields = {field.name.lower(): data.Field(field.width, field.shift) for field in entry.fields}
    return data.FlexibleLayout(max(f.shift + f.width for f in entry.fields), fields)


class Decoder(wiring.Component):
    """Answers the register port. Accesses take several clocks, which keeps paths two gates deep.

    Each of `registers` has ports under its name in lower case: `NAME_value` if it can be read and
    is no constant, and if it can be written a one-clock strobe `NAME_write`, which goes with
    `bus.w_data`. A read of TABLE does not begin while `table_in_use` is high.
    """

    def __init__(self, table_words: int = 1, registers: Sequence[Register] = REGISTERS) -> None:
        self.table_words, self.registers = table_words, registers
        self.active = Signal()
        members = {"bus": In(RegisterPort()), "table_in_use": In(1)}
        for entry in self.registers:
            if "r" in entry.access and entry.constant is None:
                members[f"{entry.name.lower()}_value"] = In(layout(entry))
            if "w" in entry.access:
                members[f"{entry.name.lower()}_write"] = Out(1)
        super().__init__(members)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        bus = self.bus
        # TABLE has the upper half of the addresses to itself.
        in_window, index = bus.address[-1], bus.address[2:-1]
        start = bus.valid & ~self.active & ~(self.table_in_use & in_window & ~bus.write)
        step = delay_line(m, start, ANSWER_STEP, "step", reset=True)
        m.d.sync += self.active.eq((self.active | start) & ~bus.ready)
        m.d.comb += bus.ready.eq(step[-1])

        # Addresses are compared in two clocks: the bits that all share, then those that differ.
        split = max(entry.offset for entry in self.registers if entry is not TABLE).bit_length()
        among_registers = register(m, bus.address[split:] == 0, "among_registers")
        table_bits = self.table_words.bit_length()
        near_table = register(m, in_window & (Cat(index[table_bits:], 0) == 0), "near_table")
        short_of_end = register(m, index[:table_bits] < self.table_words, "short_of_end")

        readable, writable = [], []
        narrow: list[Value] = []
        wide: list[Value] = []
        for entry in self.registers:
            name = entry.name.lower()
            if entry is TABLE:
                match = near_table & short_of_end
            else:
                match = among_registers & (bus.address[2:split] == entry.offset // 4)
            selected = register(m, match, f"{name}_selected")
            if "w" in entry.access:
                writable.append(selected)
                strobe = step[WRITE_STEP - 1] & bus.write & selected
                m.d.sync += getattr(self, f"{name}_write").eq(strobe)
            if "r" in entry.access:
                readable.append(selected)
                values = narrow if _changing_bits(entry) <= NARROW else wide
                values.append(Mux(selected, self._value(entry), 0))

        word = reduce(or_, wide, register(m, reduce(or_, narrow), "narrow"))
        can_read = register(m, Cat(readable).any(), "can_read")
        can_write = register(m, Cat(writable).any(), "can_write")
        answer = Signal(33, reset_less=True)
        with m.If(step[-2]):
            m.d.sync += answer[:32].eq(word)
            m.d.sync += answer[32].eq(~Mux(bus.write, can_write, can_read))
        m.d.comb += Cat(bus.r_data, bus.error).eq(answer)
        return m

    def _value(self, entry: Register) -> Value:
        if entry.constant is not None:
            return Const(entry.constant, 32)
        return Value.cast(getattr(self, f"{entry.name.lower()}_value"))


def _changing_bits(entry: Register) -> int:
    if entry.constant is not None:
        return 0
    return sum(field.width for field in entry.fields) or 32


def link_decoder(m: Module, bus: Any, registers: Sequence[Register], probe: str) -> Decoder:
    """Answer `bus` with the `registers` of one link, and with the bit of PADDING that shows it."""
    m.submodules.decoder = decoder = Decoder(registers=(PADDING, *registers))
    wiring.connect(m, wiring.flipped(bus), decoder.bus)
    probed = Signal()
    with m.If(decoder.padding_write):
        m.d.sync += probed.eq(bus.w_data[PADDING[probe].shift])
    m.d.comb += decoder.padding_value[probe.lower()].eq(probed)
    return decoder
