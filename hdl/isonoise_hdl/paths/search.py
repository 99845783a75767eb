"""Any monotone table as a pipelined binary search of its thresholds."""

from collections.abc import Sequence
from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..pipeline import delay_line, exceeds, register
from .table import Table

MAX_HOPS = 16  # of the load from lane to lane: a check lasts only so long past its last threshold


def load_layout(bits: int, out_bits: int) -> data.StructLayout:
    """A write to the idle bank: `threshold` is the first level of `code`."""
    return data.StructLayout({"enable": 1, "code": out_bits, "threshold": bits})


class SearchTree(wiring.Component):
    """One lane: `code` is the number of thresholds at or below `level`, `latency` clocks later.

    `thresholds` are the first levels of the codes 1 to 2**n - 1 and must not fall. Step k of the
    search knows the top k bits of the code. In one clock it reads the threshold of the code that
    continues them with 100..., and in the next it compares. Each step has a memory of its own,
    so a new level enters every clock.

    When reloadable there are two banks. `load` writes the idle one, and the level that comes with
    a pulse on `swap` is the first to use it. The bank travels down the pipeline as the top address
    bit, so the levels ahead finish in the old one.
    """

    def __init__(
        self,
        thresholds: Sequence[int],
        bits: int,
        reloadable: bool = False,
        block_ram: bool = False,
    ) -> None:
        self.reloadable = reloadable
        self.out_bits = out_bits = len(thresholds).bit_length()
        self.latency = 2 * out_bits + 1
        self.bank = Signal(reset_less=True)
        banks = 2 if reloadable else 1
        steps = [thresholds[2**low - 1 :: 2 ** (low + 1)] for low in reversed(range(out_bits))]
        self.tables = [Table([*step] * banks, bits, reloadable, block_ram) for step in steps]
        members = {"level": In(bits), "code": Out(out_bits), "full_scale": Out(1)}
        if reloadable:
            members |= {"swap": In(1), "load": In(load_layout(bits, out_bits))}
        super().__init__(members)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        inverted = delay_line(m, ~self.level, self.latency - 1, "level_n")
        m.d.comb += self.full_scale.eq(register(m, ~inverted[-1].any(), "at_full_scale"))
        if self.reloadable:
            m.d.sync += self.bank.eq(self.bank ^ self.swap)

        # What is known of the code, clock by clock: one more bit, at the bottom, every second one.
        known: list[Value] = [self.bank if self.reloadable else Cat()]
        for step, table in enumerate(self.tables):
            m.submodules[f"step{step}"] = table
            # A large table starts on the older bits while the steps before it still compare.
            early = (known[-1 - lead][k - (lead + 1) // 2] for k, lead in enumerate(table.leads))
            m.d.comb += table.address.eq(Cat(early))
            if self.reloadable:
                low = self.out_bits - step
                m.d.comb += [
                    table.w_enable.eq(self.load.enable & (self.load.code[:low] == 2 ** (low - 1))),
                    table.w_address.eq(Cat(self.load.code[low:], ~self.bank)),
                    table.w_data.eq(self.load.threshold),
                ]
            known.append(register(m, known[-1], f"waiting_{step}"))
            reached = ~exceeds(table.data, inverted[2 * step + 2])
            known.append(register(m, Cat(reached, known[-1]), f"known_{step + 1}"))
        m.d.comb += self.code.eq(known[-1][: self.out_bits])
        return m


class SearchPath(wiring.Component):
    """A `SearchTree` for each lane, and the one level that a search cannot settle.

    A code that no level reaches would need a threshold of 2**bits, one bit more than the others.
    It gets 2**bits - 1, which is right for every level but the highest, and the highest level
    gets `top_code` directly.

    When reloadable, `top_code` is taken as the `swap` pulse reaches the end of the search, and
    must stay still until `swapped`. `load` passes from lane to lane in two clocks, one to cross
    the chip and one to spread; past 16 lanes, from pair to pair. So the last write must come at
    least `load_margin` clocks before `swap`, and the next only after `swapped`.
    """

    def __init__(
        self,
        thresholds: Sequence[int],
        top_code: int,
        bits: int,
        lanes: int = 1,
        reloadable: bool = False,
        block_ram: bool = False,
    ) -> None:
        self.reloadable = reloadable
        self.trees = [SearchTree(thresholds, bits, reloadable, block_ram) for _ in range(lanes)]
        self.latency = self.trees[0].latency + 1
        self._group = -(-lanes // MAX_HOPS)
        self.load_margin = 2 * -(-lanes // self._group)
        out_bits = self.trees[0].out_bits
        self.active_top_code = Signal(out_bits, init=top_code, reset_less=True)
        members = {
            "levels": In(data.ArrayLayout(bits, lanes)),
            "codes": Out(data.ArrayLayout(out_bits, lanes)),
        }
        if reloadable:
            members |= {
                "swap": In(1),
                "swapped": Out(1),
                "top_code": In(out_bits),
                "load": In(load_layout(bits, out_bits)),
            }
        super().__init__(members)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        top_code: Value = Const(self.active_top_code.init, len(self.active_top_code))
        if self.reloadable:
            top_code = self.active_top_code
            swap = delay_line(m, self.swap, self.latency - 1, "swap")
            with m.If(swap[-2]):
                m.d.sync += self.active_top_code.eq(self.top_code)
            m.d.comb += self.swapped.eq(swap[-1])
            loads = delay_line(m, self.load, self.load_margin - 2, "load")[::2]

        for lane, tree in enumerate(self.trees):
            m.submodules[f"lane{lane}"] = tree
            m.d.comb += tree.level.eq(self.levels[lane])
            if self.reloadable:
                m.d.comb += [tree.swap.eq(self.swap), tree.load.eq(loads[lane // self._group])]
            code = Mux(tree.full_scale, top_code, tree.code)
            m.d.comb += self.codes[lane].eq(register(m, code, f"lane{lane}_code"))
        return m
