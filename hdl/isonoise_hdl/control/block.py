"""Everything behind the register port of a reloadable core."""

from dataclasses import replace
from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from isonoise import DirectLookup, Lut

from ..flow.beat import beat_layout
from ..pipeline import delay_line, register
from ..registers import (
    COMMAND,
    CONFIG,
    CORE_KINDS,
    PADDING,
    REGISTERS,
    TABLE_WORDS,
    table_crc,
    table_words,
)
from .cells import CellBuilder
from .check import OrderCheck, TableScan
from .clipping import ClipCounters
from .commit import Commit
from .decoder import Decoder, layout
from .port import RegisterPort
from .staging import StagedTable

CRC_DELAY = 3  # clocks from a swap to the new table's CRC in `active_crc`


class ControlBlock(wiring.Component):
    """The registers of a core of kind `core` that starts with the table `lut`.

    It watches the input stream through `beat`, `valid` and `ready`. The data path gets `swap`,
    answers with `swapped`, and reads the outputs named in `path_inputs`: the staged `offset` and
    `b`, or the staged `top_code` and the thresholds, which the check copies to the idle bank
    through `load`. `active_crc` names the table of the beat that was taken `CRC_DELAY` clocks ago.

    With a direct `lookup` the thresholds pass through a `CellBuilder`. The path then gets cells
    through `load`, and their `origin` in place of `top_code`.
    """

    def __init__(
        self,
        lut: Lut,
        core: str,
        lanes: int,
        block_ram: bool = False,
        lookup: DirectLookup | None = None,
    ) -> None:
        words = table_words(lut, core)
        config = CONFIG.pack(
            BITS=lut.bits,
            OUT_BITS=lut.out_bits,
            LANES=lanes,
            FRAC_BITS=lut.parameters["frac_bits"] if core == "sqrt" else 0,
            CORE=CORE_KINDS[core],
        )
        if core == "lut":
            settings = {"top_code": (0, lut.out_bits)}
        else:
            settings = {"offset": (0, lut.bits), "b": (1, 8)}
        limits = {"clip_low": (len(words) - 2, lut.bits), "clip_high": (len(words) - 1, lut.bits)}

        constants = {CONFIG: config, TABLE_WORDS: len(words)}
        registers = [replace(r, constant=constants[r]) if r in constants else r for r in REGISTERS]
        self.decoder = Decoder(len(words), registers)
        self.staged = StagedTable(words, settings | limits, lut.bits, block_ram)
        self.scan = TableScan(len(words))
        self.order = OrderCheck(lut.bits, lut.out_bits) if core == "lut" else None
        self.builder = None if lookup is None else CellBuilder(lookup)
        self.commit = Commit()
        self.counters = ClipCounters(lut.bits, lanes, lut.level_range)
        # These two describe tables, and like the tables they outlast a reset.
        self.expected_crc = Signal(32, init=table_crc(words), reset_less=True)
        self.active_crc = Signal(32, init=table_crc(words), reset_less=True)

        if self.builder is not None:
            self._to_path = {"origin": self.builder.origin, "load": self.builder.load}
        else:
            self._to_path = {name: getattr(self.staged, name) for name in settings}
            self._to_path |= {} if self.order is None else {"load": self.order.load}
        self.path_inputs = ("swap", *self._to_path)
        super().__init__(
            {
                "bus": In(RegisterPort()),
                "beat": In(beat_layout(lut.bits, lanes)),
                "valid": In(1),
                "ready": In(1),
                "swap": Out(1),
                "swapped": In(1),
                **{name: Out(source.shape()) for name, source in self._to_path.items()},
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.decoder = decoder = self.decoder
        m.submodules.staged = self.staged
        m.submodules.scan = self.scan
        m.submodules.commit = self.commit
        m.submodules.counters = self.counters
        wiring.connect(m, wiring.flipped(self.bus), decoder.bus)
        shape = layout(COMMAND)
        written = Mux(decoder.command_write, self.bus.w_data[: shape.size], 0)
        command = data.View(shape, register(m, written, "command", reset=True))
        # The swap has one gate between the stream's ports and the data path. All else that
        # follows the stream does so a clock behind, so as not to load that gate.
        swap = register(m, self.commit.swap, "swap_1")
        self._connect_table(m)
        self._connect_commit(m, command, swap)
        self._connect_counters(m, command, swap)
        return m

    def _connect_table(self, m: Module) -> None:
        decoder, staged, scan, commit = self.decoder, self.staged, self.scan, self.commit
        index = Mux(commit.checking, scan.index, self.bus.address[2:][: len(staged.index)])
        # A write that finds the lock open is safe: only a later access can close it. The lock may
        # have opened only just now, though, so the write gives the index time to turn to the bus.
        write = delay_line(m, decoder.table_write & ~commit.busy, 2, "table_write", reset=True)[-1]
        m.d.comb += [
            staged.index.eq(register(m, index, "table_index")),
            staged.write.eq(write),
            staged.w_data.eq(self.bus.w_data),
            decoder.table_in_use.eq(commit.checking),
            decoder.table_value.word.eq(staged.word),
            scan.run.eq(commit.checking),
            scan.word.eq(staged.word),
            scan.expected_crc.eq(self.expected_crc),
        ]
        m.d.comb += [getattr(self, name).eq(source) for name, source in self._to_path.items()]
        if self.order is not None:
            m.submodules.order = order = self.order
            m.d.comb += [
                order.index.eq(scan.index),
                order.word.eq(staged.word),
                order.take.eq(scan.take),
                order.bit.eq(scan.bit),
                order.shifting.eq(scan.shifting),
                order.top_code.eq(staged.top_code),
                commit.order_fault.eq(order.fault),
            ]
            if self.builder is not None:
                m.submodules.builder = builder = self.builder
                m.d.comb += [
                    builder.run.eq(commit.checking),
                    builder.top_code.eq(staged.top_code),
                    builder.given.eq(order.load),
                    # The clip limits wait for the last cell, so it reaches each lane in time.
                    scan.hold.eq(builder.busy | (scan.index[-1] & ~builder.done)),
                    commit.fit_fault.eq(builder.fault),
                ]

    def _connect_commit(self, m: Module, command: data.View, swap: Value) -> None:
        decoder, scan, commit = self.decoder, self.scan, self.commit
        m.d.comb += [
            commit.commit.eq(command.commit),
            commit.check.eq(command.check),
            commit.cancel.eq(command.cancel),
            commit.checked.eq(scan.done),
            commit.crc_matches.eq(scan.crc_matches),
            commit.frame_start.eq(self.valid & self.ready & self.beat.start_of_frame),
            commit.swapped.eq(self.swapped),
            self.swap.eq(commit.swap),
        ]

        staged_crc = Signal(32)
        with m.If(register(m, decoder.expected_crc_write & ~commit.busy, "crc_write", reset=True)):
            m.d.sync += self.expected_crc.eq(self.bus.w_data)
        with m.If(scan.done):
            m.d.sync += staged_crc.eq(scan.crc)
        with m.If(register(m, swap, "swapping")):
            m.d.sync += self.active_crc.eq(self.expected_crc)

        dropped = Signal()
        begin = command.commit | command.check
        locked_out = begin | decoder.table_write | decoder.expected_crc_write
        m.d.sync += dropped.eq((locked_out & commit.busy) | (dropped & ~begin))

        status = decoder.status_value
        for name in ("busy", "checking", "pending", "crc_error", "order_error", "fit_error"):
            m.d.comb += status[name].eq(getattr(commit, name))
        m.d.comb += [
            status.dropped.eq(dropped),
            decoder.expected_crc_value.eq(self.expected_crc),
            decoder.staged_crc_value.eq(staged_crc),
            decoder.active_crc_value.eq(self.active_crc),
        ]

    def _connect_counters(self, m: Module, command: data.View, swap: Value) -> None:
        decoder, counters = self.decoder, self.counters
        ready = register(m, self.ready, "ready_1", reset=True)
        probe = Signal()
        with m.If(decoder.padding_write):
            written = data.View(layout(PADDING), self.bus.w_data)
            lanes = Cat(written.lanes, written.lanes_high)
            m.d.sync += [counters.padding.eq(lanes), probe.eq(written.probe)]
        m.d.comb += [
            counters.beat.eq(self.beat),
            counters.taken.eq(register(m, self.valid, "valid_1") & ready),
            counters.swap.eq(swap),
            counters.clip_low.eq(self.staged.clip_low),
            counters.clip_high.eq(self.staged.clip_high),
            counters.sample.eq(command.sample),
            Cat(decoder.padding_value.lanes, decoder.padding_value.lanes_high).eq(counters.padding),
            decoder.padding_value.probe.eq(probe),
            decoder.first_frame_value.number.eq(counters.first_frame),
            decoder.frames_value.count.eq(counters.frames),
            decoder.clipped_low_value.eq(counters.low),
            decoder.clipped_high_value.eq(counters.high),
        ]
