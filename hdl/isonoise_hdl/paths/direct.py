"""A table near a square root as one memory read: the hardware of `DirectLookup`."""

from functools import reduce
from operator import or_
from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from isonoise import DirectLookup, Lut

from ..pipeline import delay_line, reaches, register, replica
from .table import Table

GROUP = 4  # lanes that share one copy of the origin, the bank and the load


def cell_layout(lookup: DirectLookup) -> data.StructLayout:
    """One word of the memory: a row of `Cells`."""
    slots = data.ArrayLayout(lookup.slot_bits, lookup.SLOTS)
    return data.StructLayout({"code": lookup.out_bits, "slots": slots})


def cell_load_layout(lookup: DirectLookup) -> data.StructLayout:
    """A write to the idle bank."""
    return data.StructLayout(
        {"enable": 1, "address": lookup.address_bits, "cell": cell_layout(lookup)}
    )


class CellAddress(wiring.Component):
    """`address` is `lookup.address` of the distance `~distance_n`, `latency` clocks later.

    `is_last` comes with it, and says whether that distance is the last of its cell.
    """

    latency = 3

    def __init__(self, lookup: DirectLookup) -> None:
        self.lookup = lookup
        super().__init__(
            {"distance_n": In(lookup.bits), "address": Out(lookup.address_bits), "is_last": Out(1)}
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        segments, bits = self.lookup.segments, len(self.address)
        begun = [_at_least(~self.distance_n, segment.start) for segment in segments]
        within = Cat(now & ~later for now, later in zip(begun, [*begun[1:], Const(0)], strict=True))
        within = register(m, within, "segment")
        distance = ~register(m, self.distance_n, "distance_n_1")

        def of_segment(values: list[Value], name: str) -> Value:
            chosen = (Mux(flag, value, 0) for flag, value in zip(within, values, strict=True))
            return register(m, reduce(or_, chosen)[:bits], name)

        shifted = [distance[s.shift : (s.stop - 1).bit_length()] for s in segments]
        bases = [Const(s.base % 2**bits, bits) for s in segments]
        address = of_segment(shifted, "shifted") + of_segment(bases, "base")
        is_last = of_segment([distance[: s.shift].all() for s in segments], "at_end")
        m.d.comb += [
            self.address.eq(register(m, address[:bits], "cell")),
            self.is_last.eq(register(m, is_last, "at_end_1")),
        ]
        return m


class DirectLane(wiring.Component):
    """One lane: `code` is that of the level `~level_n` and of `origin`, `latency` clocks later.

    With two banks in `words`, `bank` picks one, `bank_delay` clocks after the level. `load` writes
    to `load_bank`.
    """

    bank_delay = 1 + CellAddress.latency
    latency = bank_delay + 4

    def __init__(self, lookup: DirectLookup, words: list[int], reloadable: bool) -> None:
        self.lookup, self.reloadable = lookup, reloadable
        self.table = Table(words, cell_layout(lookup).size, reloadable, columns=1)
        members = {
            "level_n": In(lookup.bits),
            "origin": In(lookup.bits),
            "code": Out(lookup.out_bits),
        }
        if reloadable:
            members |= {"bank": In(1), "load": In(cell_load_layout(lookup)), "load_bank": In(1)}
        super().__init__(members)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.find = find = CellAddress(self.lookup)
        m.submodules.cells = table = self.table
        # ~level + origin is ~(level - origin), and carries when the level is the smaller.
        difference = register(m, self.level_n + self.origin, "difference_n")
        m.d.comb += [
            find.distance_n.eq(difference[:-1]),
            table.address.eq(Cat(find.address, self.bank) if self.reloadable else find.address),
        ]
        if self.reloadable:
            m.d.comb += [
                table.w_enable.eq(self.load.enable),
                table.w_address.eq(Cat(self.load.address, self.load_bank)),
                table.w_data.eq(self.load.cell),
            ]

        # An inferred block RAM takes most of a clock, so its word goes straight to a register.
        cell = data.View(cell_layout(self.lookup), register(m, table.data, "cell"))
        low_n = delay_line(m, difference[: self.lookup.slot_bits], find.latency + 2, "low_n")[-1]
        passed = register(m, Cat(~reaches(slot, low_n) for slot in cell.slots), "passed")
        is_below = delay_line(m, difference[-1], find.latency + 3, "below")[-1]
        a, b, c = passed
        code = register(m, cell.code, "first_code") + Cat(a ^ b ^ c, a & b | c & (a | b))
        m.d.comb += self.code.eq(register(m, Mux(is_below, 0, code[: len(self.code)]), "found"))
        return m


class DirectPath(wiring.Component):
    """`codes = lut.encode(levels)`, `latency` clocks later, from one memory in each lane.

    When reloadable, each memory has two banks. `load` writes the idle one, and the levels that come
    with a pulse on `swap` are the first to use it and `origin`. `load` takes a clock for each group
    of lanes, so the last write must come at least `load_margin` clocks before `swap`, and the next
    only after `swapped`.
    """

    lead = 2  # clocks for a swap to reach each group's copy of the origin
    latency = lead + DirectLane.latency

    def __init__(self, lut: Lut, lanes: int = 1, reloadable: bool = False) -> None:
        self.reloadable = reloadable
        self.lookup = lookup = DirectLookup(lut.bits, lut.out_bits)
        origin, codes, slots = lookup.cells(lut)
        words = [
            cell_layout(lookup).const({"code": code, "slots": row}).as_bits()
            for code, row in zip(codes.tolist(), slots.tolist(), strict=True)
        ]
        banks = 2 if reloadable else 1
        self.lanes = [DirectLane(lookup, words * banks, reloadable) for _ in range(lanes)]
        self.groups = -(-lanes // GROUP)
        self.load_margin = self.groups + 1
        self.bank = Signal(reset_less=True)
        self.active_origin = Signal(lut.bits, init=origin, reset_less=True)
        members = {
            "levels": In(data.ArrayLayout(lut.bits, lanes)),
            "codes": Out(data.ArrayLayout(lut.out_bits, lanes)),
        }
        if reloadable:
            members |= {
                "swap": In(1),
                "swapped": Out(1),
                "origin": In(lut.bits),
                "load": In(cell_load_layout(lookup)),
            }
        super().__init__(members)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        for number, lane in enumerate(self.lanes):
            m.submodules[f"lane{number}"] = lane
            inverted = delay_line(m, ~self.levels[number], self.lead, f"lane{number}_level_n")
            m.d.comb += [lane.level_n.eq(inverted[-1]), self.codes[number].eq(lane.code)]
        if self.reloadable:
            self._swap_and_load(m)
        else:
            m.d.comb += [lane.origin.eq(self.active_origin.init) for lane in self.lanes]
        return m

    def _swap_and_load(self, m: Module) -> None:
        m.d.sync += self.bank.eq(self.bank ^ self.swap)
        with m.If(self.swap):
            m.d.sync += self.active_origin.eq(self.origin)
        m.d.comb += self.swapped.eq(delay_line(m, self.swap, self.latency - 1, "swap")[-1])
        late_bank = delay_line(m, self.bank, self.lead + DirectLane.bank_delay - 2, "bank")[-1]
        loads = delay_line(m, Cat(self.load, ~self.bank), self.groups - 1, "load")
        for group, load in enumerate(loads):
            origin = replica(m, self.active_origin, f"group{group}_origin")
            bank = replica(m, late_bank, f"group{group}_bank")
            for lane in self.lanes[group * GROUP :][:GROUP]:
                m.d.comb += [
                    lane.origin.eq(origin),
                    lane.bank.eq(bank),
                    Cat(lane.load, lane.load_bank).eq(load),
                ]


def _at_least(value: Value, constant: int) -> Value:
    """`value >= constant` in gates, where synthesis would spend a carry chain."""
    if constant == 0:
        return Const(1)
    lowest = (constant & -constant).bit_length() - 1
    result = value[lowest]
    for n in range(lowest + 1, len(value)):
        result = value[n] & result if constant >> n & 1 else value[n] | result
    return result
