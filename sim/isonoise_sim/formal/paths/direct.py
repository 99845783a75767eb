"""The direct lookup is right for every monotone table that it accepts.

Both halves are held to `cell_of` and `code_from`. `BuilderProof` shows that the cell which is
written for a level gives its code, and `DirectProof` that each lane reads that cell and gives that.
"""

from collections.abc import Callable
from typing import Any

from amaranth.hdl import Assert, Assume, Cat, Const, Cover, Module, Mux, ResetSignal, Signal, Value
from amaranth.lib import data

from isonoise import DirectLookup
from isonoise_hdl.control.cells import CellBuilder
from isonoise_hdl.paths.direct import DirectPath, cell_layout

from ..harness import Harness, any_constant, history, implies, past
from .contract import setting, swap_contract
from .table import Watch, table_contract


def cell_of(lookup: DirectLookup, distance: Value) -> Value:
    """`lookup.address`, in one step."""
    address: Value = Const(0)
    for start, _, shift, base in lookup.segments:
        address = Mux(distance >= start, (distance >> shift) + base, address)
    return address[: lookup.address_bits]


def code_from(lookup: DirectLookup, cell: data.View, distance: Value) -> Value:
    """The code that `cell` gives a level at `distance` from the origin."""
    low = distance[: lookup.slot_bits]
    return (cell.code + sum(low > slot for slot in cell.slots))[: lookup.out_bits]


class DirectProof(Harness):
    """A level below the origin gets code 0, and any other `code_from` the word at `cell_of` it.

    The origin and the words are those loaded before the last swap at or before the level, while the
    other bank is being written. The memories are left to `TableProof`. It follows one `lane`, since
    five at once take the solver minutes; by default the one that the load reaches last.
    """

    dut: DirectPath

    def __init__(self, dut: DirectPath, lane: int = -1) -> None:
        super().__init__(dut)
        self.lane = lane
        self.depth = dut.latency + dut.load_margin + 1
        self.opaque = tuple(f"lane{lane}.cells" for lane in range(len(dut.lanes)))

    def rules(self, m: Module) -> None:
        dut, lookup = self.dut, self.dut.lookup
        swap_contract(m, dut, Assume)
        self.origins = setting(m, dut.swap, dut.origin, dut.active_origin.init, 1)
        self.bank = Signal(reset_less=True)
        m.d.sync += self.bank.eq(self.bank ^ dut.swap)

        # Whenever `bank` holds `cell` for `distance`, and a level at that distance comes in...
        distance, bank = any_constant(m, lookup.bits), any_constant(m, 1)
        word = any_constant(m, cell_layout(lookup).size)
        address, cell = cell_of(lookup, distance), data.View(cell_layout(lookup), word)
        loading = dut.load.enable & (dut.load.address == address) & (self.bank != bank)
        self.watch = Watch(m, loading, dut.load.cell.as_value() == word)
        in_force = self.watch.holds & ((self.bank ^ dut.swap) == bank)

        level, code, table = dut.levels[self.lane], dut.codes[self.lane], dut.lanes[self.lane].table
        with m.If(past(m, level < self.origins[0], dut.latency)):
            m.d.comb += Assert(code == 0)
        with m.If(past(m, in_force & (level - self.origins[0] == distance), dut.latency)):
            m.d.comb += Assert(code == code_from(lookup, cell, distance))
            m.d.comb += Cover(code == cell.code + lookup.SLOTS)
        self.copy, _ = table_contract(m, table, Cat(address, bank), word, Assume)

    def lemmas(self, m: Module) -> None:
        dut = self.dut
        m.d.comb += Assert((dut.active_origin == self.origins[1]) & (dut.bank == self.bank))
        with m.If(self.watch.settled(m, dut.groups - 1)):
            m.d.comb += Assert(self.copy.holds)


def builder_contract(m: Module, builder: CellBuilder, promise: Callable[[Value], Any]) -> None:
    """A threshold comes only to a builder at rest, and holds still while it is being placed."""
    given = builder.given
    with m.If(builder.run):
        m.d.comb += promise(implies(given.enable, ~history(m, builder.busy, 2).any()))
        m.d.comb += promise(implies(given.enable, ~builder.busy & past(m, builder.run)))
        m.d.comb += promise(implies(builder.busy, given.threshold == past(m, given.threshold)))
        with m.If(past(m, builder.run)):
            m.d.comb += promise(builder.top_code == past(m, builder.top_code))


def builder_lemmas(m: Module, builder: CellBuilder) -> None:
    token = builder.token
    m.d.comb += Assert(((token & (token - 1)) == 0) & (token.any() == builder.busy))
    with m.If(builder.run):
        m.d.comb += Assert(builder.count + builder.busy <= builder.top_code)
        m.d.comb += Assert(implies(builder.done, (builder.address[:-1] == 0) & ~builder.busy))
        m.d.comb += Assert(implies(builder.done, builder.count == builder.top_code))


class BuilderProof(Harness):
    """Once `done` without a fault, any level's cell gives the number of thresholds at or below it.

    That number is the model's code. The thresholds are any that do not fall, at any pace. And a
    fault comes only with a threshold that is the fourth inside its cell, as `DirectLookup.misfit`
    has it.
    """

    dut: CellBuilder
    depth = 9

    def rules(self, m: Module) -> None:
        dut, lookup, given = self.dut, self.dut.lookup, self.dut.given
        builder_contract(m, dut, Assume)
        m.d.comb += Assume(implies(dut.run, past(m, ~ResetSignal())))

        # The table as it is given: `number` thresholds so far, from `origin` to `latest`.
        self.distance = distance = any_constant(m, lookup.bits)
        self.number, self.wanted = Signal(lookup.out_bits), Signal(lookup.out_bits)
        self.origin, self.latest = Signal(lookup.bits), Signal(lookup.bits)
        self.inside = Signal(lookup.out_bits)  # of those, the ones inside the cell of `distance`
        self.cell = cell = cell_of(lookup, distance)
        with m.If(given.enable & (self.number != dut.top_code)):
            origin = Mux(self.number == 0, given.threshold, self.origin)
            away = (given.threshold - origin)[: lookup.bits]
            m.d.comb += Assume(given.threshold >= self.latest)
            m.d.sync += [
                self.number.eq(self.number + 1),
                self.origin.eq(origin),
                self.latest.eq(given.threshold),
                self.wanted.eq(self.wanted + (away <= distance)),
                self.inside.eq(self.inside + self._is_inside(away)),
            ]

        self.found, self.failed = Signal(lookup.out_bits), Signal()
        m.d.sync += self.failed.eq(self.failed | dut.fault)
        with m.If(dut.load.enable & (dut.load.address == cell)):
            m.d.sync += self.found.eq(code_from(lookup, dut.load.cell, distance))
        with m.If(~dut.run):
            ghosts = (self.number, self.wanted, self.latest, self.inside, self.failed)
            m.d.sync += [ghost.eq(0) for ghost in ghosts]
        with m.Elif(dut.done & ~self.failed):
            m.d.comb += Assert((self.found == self.wanted) & (self.number == dut.top_code))
            m.d.comb += Assert(implies(self.number, dut.origin == self.origin))
            m.d.comb += Assert(self.inside <= lookup.SLOTS)
            m.d.comb += Cover(self.inside == 1)
        with m.Elif(dut.fault & (dut.load.address == cell)):
            m.d.comb += [Assert(self.inside > lookup.SLOTS), Cover(1)]

    def _is_inside(self, away: Value) -> Value:
        """Whether a threshold so far from the origin is in the cell, but not at its first level."""
        lookup = self.dut.lookup
        before = (away - 1)[: lookup.bits]
        here = (cell_of(lookup, away) == self.cell) & (cell_of(lookup, before) == self.cell)
        return here & (away != 0)

    def lemmas(self, m: Module) -> None:
        dut, lookup, distance, cell = self.dut, self.dut.lookup, self.distance, self.cell
        builder_lemmas(m, dut)
        away = (self.latest - self.origin)[: lookup.bits]
        its_cell = Mux(away == 0, 0, cell_of(lookup, (away - 1)[: lookup.bits]))
        # What the model says without the threshold that is still being placed.
        wanted = self.wanted - (dut.busy & (away <= distance))
        inside = self.inside - (dut.busy & self._is_inside(away))
        is_lifting = self.inner_signal("lifts")
        with m.If(dut.run):
            m.d.comb += [
                Assert(self.number == dut.count + dut.busy),
                Assert(implies(dut.busy, dut.given.threshold == self.latest)),
                Assert(implies(self.number, dut.origin == self.origin)),
                Assert(implies(self.number, self.origin <= self.latest)),
                Assert(implies(self.number == 0, (self.wanted == 0) & (self.inside == 0))),
                Assert((wanted >= 0) & (wanted <= dut.count)),
                Assert((inside >= 0) & (inside <= dut.count)),
                Assert(dut.filled & (dut.filled + 1) == 0),
            ]
            with m.If(dut.busy | (dut.count != dut.top_code)):
                m.d.comb += Assert(dut.address <= Mux(self.number, its_cell, 0))
            with m.If(~dut.busy & self.number.any()):
                m.d.comb += Assert(dut.address >= its_cell)
            with m.If((self.number == 0) | (away == 0)):
                m.d.comb += Assert((dut.filled == 0) & (wanted == dut.count) & (inside == 0))
            for slot, is_filled in zip(dut.cell.slots, dut.filled, strict=True):
                m.d.comb += Assert(is_filled | slot.all())
            with m.If(dut.address < cell):
                m.d.comb += Assert((wanted == dut.count) & (inside == 0))
            with m.Elif(dut.address == cell):
                m.d.comb += Assert(
                    sum(dut.filled) == Mux(inside > lookup.SLOTS, lookup.SLOTS, inside)
                )
                with m.If(~self.failed):
                    m.d.comb += Assert(inside <= lookup.SLOTS)
                    m.d.comb += Assert(
                        is_lifting | (code_from(lookup, dut.cell, distance) == wanted)
                    )
            with m.Elif(~self.failed):
                m.d.comb += Assert((self.found == self.wanted) & (self.inside <= lookup.SLOTS))
