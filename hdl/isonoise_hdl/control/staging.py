"""The staged table: what firmware writes and reads back, and what the check reads."""

from collections.abc import Mapping, Sequence
from functools import reduce
from operator import or_
from typing import Any

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..paths.table import Table
from ..pipeline import register


class StagedTable(wiring.Component):
    """The words behind TABLE, starting as `words`. A reset leaves them as they are.

    `settings` maps the name of each word that the core needs as a signal to its index and width.
    These are registers, with outputs of their names. If there are other words, the first 2**n are
    also in a memory, `bits` wide.

    `word` is the word at `index`, at most six clocks later. `write` stores `w_data` at an `index`
    that has been still for a clock. Bits beyond a word's width are not kept.
    """

    def __init__(
        self,
        words: Sequence[int],
        settings: Mapping[str, tuple[int, int]],
        bits: int,
        block_ram: bool = False,
    ) -> None:
        self.settings, self.block_ram = settings, block_ram
        self.stored = {
            name: Signal(width, init=words[index], name=f"staged_{name}", reset_less=True)
            for name, (index, width) in settings.items()
        }
        self.memory = None
        if len(words) > len(settings):
            depth = 2 ** (len(words).bit_length() - 1)
            self.memory = Table([word % 2**bits for word in words[:depth]], bits, True, block_ram)
        super().__init__(
            {
                "index": In(range(len(words))),
                "word": Out(16),
                "write": In(1),
                "w_data": In(16),
                **{name: Out(width) for name, (_, width) in settings.items()},
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        words = []
        for name, (index, _) in self.settings.items():
            selected = register(m, self.index == index, f"{name}_selected")
            with m.If(self.write & selected):
                m.d.sync += self.stored[name].eq(self.w_data)
            m.d.comb += getattr(self, name).eq(self.stored[name])
            words.append(Mux(selected, self.stored[name], 0))
        word = reduce(or_, words)

        if self.memory is not None:
            m.submodules.thresholds = memory = self.memory
            address, beyond = self.index[:-1], self.index[-1]
            selected = register(m, ~beyond & address.any(), "threshold_selected")
            m.d.comb += [
                memory.w_enable.eq(self.write & selected),
                memory.w_address.eq(address),
                memory.w_data.eq(self.w_data),
            ]
            threshold = memory.read(m, address, "threshold")
            if self.block_ram:  # which leaves no time for a gate behind it
                threshold = register(m, threshold, "threshold")
            word |= Mux(selected, threshold, 0)
        m.d.comb += self.word.eq(register(m, word, "chosen"))
        return m
