"""Turns the thresholds of a table into the cells of the direct lookup."""

from typing import Any

from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from isonoise import DirectLookup

from ..paths.direct import CellAddress, cell_layout, cell_load_layout
from ..paths.search import load_layout
from ..pipeline import register


class CellBuilder(wiring.Component):
    """Takes the thresholds of the codes 1 to `top_code` in order, and writes every cell to `load`.

    It holds one open cell. A threshold that lies further on closes cells, one every two clocks,
    until its own is open, and then takes a slot there. `fault` pulses if none is free. Once all
    thresholds are in, the other cells follow, and `done` rises. `origin` is then the first one.

    A threshold must stay at `given` until `busy` falls, and the next must wait for that. One clock
    with `run` low starts over. Thresholds that fall give wrong cells, but no hang.
    """

    def __init__(self, lookup: DirectLookup) -> None:
        self.lookup = lookup
        self.cell = Signal(cell_layout(lookup), reset_less=True)
        self.filled = Signal(lookup.SLOTS, reset_less=True)  # one more bit for each slot in use
        self.address = Signal(lookup.address_bits + 1, reset_less=True)
        self.count = Signal(lookup.out_bits, reset_less=True)  # thresholds that are in
        self.token = Signal(CellAddress.latency + 3)
        self.first = Signal(lookup.bits, reset_less=True)
        super().__init__(
            {
                "run": In(1),
                "top_code": In(lookup.out_bits),
                "given": In(load_layout(lookup.bits, lookup.out_bits)),
                "busy": Out(1),
                "done": Out(1),
                "fault": Out(1),
                "origin": Out(lookup.bits),
                "load": Out(cell_load_layout(lookup)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.find = find = CellAddress(self.lookup)
        cell, address, count, token = self.cell, self.address, self.count, self.token

        complete = register(m, self.run & (count == self.top_code), "complete", reset=True)
        start = self.given.enable & ~complete
        with m.If(start & (count == 0)):
            m.d.sync += self.first.eq(self.given.threshold)
        # A slot holds the distance of the level before the threshold: ~(first - threshold).
        difference = register(m, (self.first - self.given.threshold).as_unsigned(), "difference")
        distance_n, is_past_origin = difference[:-1], difference[-1]
        m.d.comb += find.distance_n.eq(distance_n)
        is_ahead = register(m, is_past_origin & (find.address > address[:-1]), "is_ahead")

        # One token waits for `is_ahead`, and goes round its last two places for each closed cell.
        closes, places = token[-1] & is_ahead, token[-1] & ~is_ahead
        m.d.sync += [
            token.eq(Cat(start, token[:-3], token[-3] | closes, token[-2])),
            self.busy.eq(start | (self.busy & ~places)),
        ]
        writes = closes | (complete & ~self.done)
        # A threshold at a cell's first level needs no slot: it is part of that cell's code.
        takes_slot = places & is_past_origin & ~find.is_last
        lifts = register(m, places & ~is_past_origin, "lifts")

        with m.If(places):
            m.d.sync += count.eq(count + 1)
        with m.If(takes_slot):
            slots, bits = cell.slots.as_value(), self.lookup.slot_bits
            m.d.sync += [
                slots.eq(Cat(~distance_n[:bits], slots)),
                self.filled.eq(Cat(1, self.filled)),
            ]
        with m.If(writes):
            m.d.sync += address.eq(address + 1)
        with m.If(writes | lifts):
            m.d.sync += cell.code.eq(count)
        with m.If(writes | ~self.run):
            empty = 2 ** cell.slots.shape().size - 1
            m.d.sync += [cell.slots.as_value().eq(empty), self.filled.eq(0)]
        with m.If(~self.run):
            m.d.sync += [signal.eq(0) for signal in (token, self.busy, count, address, cell.code)]
        m.d.comb += [
            self.done.eq(address[-1]),
            self.fault.eq(takes_slot & self.filled[-1]),
            self.origin.eq(self.first),
            self.load.enable.eq(writes),
            self.load.address.eq(address),
            self.load.cell.eq(cell),
        ]
        return m
