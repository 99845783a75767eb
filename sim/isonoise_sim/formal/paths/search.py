"""The search is right for every monotone table."""

from amaranth.hdl import Assert, Assume, Cat, Const, Cover, Module, Signal

from isonoise_hdl.paths.search import SearchPath

from ..harness import Harness, any_constant, past
from .contract import setting, swap_contract
from .table import Watch, table_contract


class SearchProof(Harness):
    """For any code c: a level that gets c is at least T[c], and one that gets c - 1 is below it.

    T is whatever was loaded before the last swap at or before the level, while the other bank is
    being written. So each level lies in the interval of the code that it gets, and in a monotone
    table only one code has such an interval: the model's. The highest level is the exception, and
    must get the table's top code.

    The memories are left to `TableProof`. Here every word but T[c] is anything, at every read.
    """

    dut: SearchPath

    def __init__(self, dut: SearchPath) -> None:
        super().__init__(dut)
        self.depth = dut.latency + dut.load_margin
        self.opaque = tuple(
            f"lane{lane}.step{step}"
            for lane, tree in enumerate(dut.trees)
            for step in range(len(tree.tables))
        )

    def rules(self, m: Module) -> None:
        dut = self.dut
        swap_contract(m, dut, Assume)
        self.top_codes = setting(m, dut.swap, dut.top_code, dut.active_top_code.init, dut.latency)
        self.bank = Signal(reset_less=True)
        m.d.sync += self.bank.eq(self.bank ^ dut.swap)

        # Whenever `bank` holds T[c] = `threshold`, and `level` comes in...
        c, bank = any_constant(m, len(dut.top_code)), any_constant(m, 1)
        threshold, level = (any_constant(m, len(dut.load.threshold)) for _ in range(2))
        m.d.comb += Assume(c != 0)
        loading = dut.load.enable & (dut.load.code == c) & (self.bank != bank)
        self.watch = Watch(m, loading, dut.load.threshold == threshold)
        in_force = self.watch.holds & ((self.bank ^ dut.swap) == bank) & ~level.all()

        self.copies = []
        for pixel, code, tree in zip(dut.levels, dut.codes, dut.trees, strict=True):
            with m.If(past(m, pixel.all(), dut.latency)):
                m.d.comb += Assert(code == self.top_codes[-1])
            with m.If(past(m, in_force & (pixel == level), dut.latency)):
                with m.If(code == c):
                    m.d.comb += [Assert(level >= threshold), Cover(c.all())]
                with m.If(code + 1 == c):
                    m.d.comb += [Assert(level < threshold), Cover(c == 1)]

            for step, table in enumerate(tree.tables):
                # Step k holds the codes whose lowest 1 is bit k from the top.
                low = len(c) - step
                copy, _ = table_contract(m, table, Cat(c[low:], bank), threshold, Assume)
                self.copies.append((c[:low] == Const(2 ** (low - 1)), copy))

    def lemmas(self, m: Module) -> None:
        dut = self.dut
        m.d.comb += Assert(dut.active_top_code == self.top_codes[-2])
        m.d.comb += [Assert(tree.bank == self.bank) for tree in dut.trees]
        settled = self.watch.settled(m, dut.load_margin - 1)
        for holds_c, copy in self.copies:
            with m.If(settled & holds_c):
                m.d.comb += Assert(copy.holds)
