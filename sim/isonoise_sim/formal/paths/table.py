"""The memories of the search give back what was written."""

from collections.abc import Callable
from typing import Any

from amaranth.hdl import Assert, Cat, Cover, Module, Signal, Value

from isonoise_hdl.paths.table import Table

from ..harness import Harness, any_constant, history, past

WRITE_CLOCKS = 2


class Watch:
    """Whether the last write to one place was of the one value that the proof follows.

    The solver chooses that value, so nothing is lost. With a copy of the word in place of this
    flag, the proof of the search takes many minutes.
    """

    def __init__(self, m: Module, writing: Value, is_the_value: Value) -> None:
        self.writing = writing
        self.holds = Signal(reset_less=True)
        with m.If(writing):
            m.d.sync += self.holds.eq(is_the_value)

    def settled(self, m: Module, clocks: int) -> Value:
        """Written, and then left alone for so many clocks."""
        return self.holds & ~history(m, self.writing, clocks).any()


def table_contract(
    m: Module, table: Table, address: Value, value: Value, promise: Callable[[Value], Any]
) -> tuple[Watch, Value]:
    """Once `value` is written to `address`, and until the next write there, a read gives it.

    `promise` is `Assume` or `Assert`. Returns the watch, and whether such a read ends now.
    """
    watch = Watch(m, table.w_enable & (table.w_address == address), table.w_data == value)
    bits = zip(table.address, table.leads, strict=True)
    asked = Cat(past(m, bit, lead + 1) for bit, lead in bits)
    reading = (asked == address) & watch.settled(m, table.read_latency + WRITE_CLOCKS)
    with m.If(reading):
        m.d.comb += promise(table.data == value)
    return watch, reading


class TableProof(Harness):
    """`table_contract` holds for every address of each of the tables."""

    def __init__(self, *tables: Table) -> None:
        super().__init__(*tables)
        self.tables = tables
        self.depth = max(table.read_latency for table in tables) + WRITE_CLOCKS + 1

    def rules(self, m: Module) -> None:
        self.watched = []
        for table in self.tables:
            address, value = any_constant(m, len(table.address)), any_constant(m, len(table.data))
            watch, reading = table_contract(m, table, address, value, Assert)
            m.d.comb += Cover(reading)
            self.watched.append((table, address, value, watch))

    def lemmas(self, m: Module) -> None:
        for table, address, value, watch in self.watched:
            settled = watch.settled(m, WRITE_CLOCKS - 1)
            for number, column in enumerate(table.columns):
                stored = self.inner_word(m, column, address[table.column_bits :])
                with m.If(settled & (address[: table.column_bits] == number)):
                    m.d.comb += Assert(stored == value)
