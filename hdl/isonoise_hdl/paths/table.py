"""A memory that stays fast as it grows."""

from collections.abc import Sequence
from typing import Any

from amaranth.hdl import Cat, Module, Mux, Value
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from ..pipeline import delay_line, register, replica

# Synthesis puts a memory this small into LUT RAM where there is any, with one gate behind it.
# That matters on an ECP5, whose inferred block RAM has no output register and stops near 150 MHz.
COLUMN_WORDS = 32
# Past this size the look-up tables are worth more than the clock: leave it to block RAM.
LUT_RAM_WORDS = 256


class Table(wiring.Component):
    """A ROM or RAM of 2**n words, split into columns by the low bits of the address.

    All columns are read at once, and each clock then halves the candidates, so the lowest address
    bit is needed last. Bit k of `address` must come `leads[k]` clocks before bit 0, and `data`
    follows bit 0 by one clock. With `block_ram`, there are no more columns than fill block RAMs.
    `columns` sets their number outright.

    A write takes effect two clocks after `w_enable`. Reading a word in the clock in which it
    changes gives an undefined value.
    """

    def __init__(
        self,
        words: Sequence[int],
        width: int,
        writable: bool = False,
        block_ram: bool = False,
        *,
        columns: int | None = None,
    ) -> None:
        self.writable = writable
        address_bits = exact_log2(len(words))
        if columns is None and len(words) > LUT_RAM_WORDS:
            columns = 2
        elif columns is None:
            columns = 1 if block_ram else max(len(words) // COLUMN_WORDS, 1)
        self.column_bits = bits = exact_log2(columns)
        self.columns = [
            memory.MemoryData(shape=width, depth=len(words) // columns, init=words[n::columns])
            for n in range(columns)
        ]
        # The row takes a clock more, to reach each column through a register of its own.
        row_lead = bits + 1 if bits else 0
        self.leads = [*range(bits), *[row_lead] * (address_bits - bits)]
        self.read_latency = row_lead + 1

        members = {"address": In(address_bits), "data": Out(width)}
        if writable:
            members |= {"w_enable": In(1), "w_address": In(address_bits), "w_data": In(width)}
        super().__init__(members)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        bits = self.column_bits
        row = self.address[bits:]
        if self.writable:
            w_row = register(m, self.w_address[bits:], "write_row")
            w_data = register(m, self.w_data, "write_data")

        words: list[Value] = []
        for n, column in enumerate(self.columns):
            ram = m.submodules[f"column{n}"] = memory.Memory(column, attrs={"no_rw_check": 1})
            read = ram.read_port()
            m.d.comb += read.addr.eq(replica(m, row, f"row{n}") if bits else row)
            words.append(read.data)
            if self.writable:
                write = ram.write_port()
                enable = self.w_enable & (self.w_address[:bits] == n) if bits else self.w_enable
                m.d.comb += [
                    write.en.eq(register(m, enable, f"write_column{n}")),
                    write.addr.eq(w_row),
                    write.data.eq(w_data),
                ]

        for bit in reversed(range(bits)):
            words = [
                register(m, Mux(self.address[bit], words[n + 2**bit], words[n]), f"choice{bit}_{n}")
                for n in range(2**bit)
            ]
        m.d.comb += self.data.eq(words[0])
        return m

    def read(self, m: Module, address: Value, name: str) -> Value:
        """Read an address that is known all at once. The word follows in `read_latency` clocks."""
        taps = delay_line(m, address, self.read_latency - 1, f"{name}_address")
        m.d.comb += self.address.eq(Cat(taps[-1 - lead][k] for k, lead in enumerate(self.leads)))
        return self.data
