"""The registers through which firmware loads dark offsets."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.crc.catalog import CRC32_ETHERNET
from amaranth.lib.wiring import In, Out

from isonoise import DarkOffsets

from ..pipeline import pipelined_equals, register, sign_extended
from ..registers import OFFSET_CONFIG, OFFSET_REGISTERS
from .check import WORD_BITS
from .decoder import Decoder, link_decoder
from .port import RegisterPort


class OffsetLoader(wiring.Component):
    """Fills the idle one of two banks, and swaps them at a start of frame if the load was whole.

    `write` stores `word`, the offsets of beat `column` of the rows with parity `odd`, in the idle
    bank. `bank` is the other one, and changes in the clock after a `frame_start`. It and the CRC
    that names its offsets outlast a reset, as the memory does.

    The offsets go through one register, since two for each column would not fit the addresses.
    Their CRC is taken of the bits that are kept, so one that is too large fails it.
    """

    def __init__(self, offsets: DarkOffsets, lanes: int, offset_bits: int) -> None:
        self.offsets, self.lanes, self.offset_bits = offsets, lanes, offset_bits
        super().__init__(
            {
                "bus": In(RegisterPort()),
                "frame_start": In(1),
                "bank": Out(1),
                "write": Out(1),
                "odd": Out(1),
                "column": Out(range(max(-(-offsets.columns // lanes), 2))),
                "word": Out(offset_bits * lanes),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        decoder = link_decoder(m, self.bus, OFFSET_REGISTERS, "PROBE_OFFSETS")
        config = OFFSET_CONFIG.pack(COLUMNS=self.offsets.columns, BITS=self.offset_bits)
        m.d.comb += decoder.offset_config_value.as_value().eq(config)
        offset = register(m, self.bus.w_data[: self.offset_bits], "offset")
        m.submodules.crc = crc = CRC32_ETHERNET(WORD_BITS).create()
        m.d.comb += [
            crc.start.eq(decoder.offset_begin_write),
            crc.valid.eq(self.write),
            crc.data.eq(sign_extended(offset, WORD_BITS)),
        ]
        self._commit(m, decoder, self._load(m, decoder, offset), crc.crc)
        return m

    def _load(self, m: Module, decoder: Decoder, offset: Value) -> Value:
        """Returns whether the idle bank has got all of its offsets, no more, and no commit yet."""
        last_column, last_lane = divmod(self.offsets.columns - 1, self.lanes)
        loading = Signal()
        whole = Signal()
        lane = Signal(self.lanes, init=1)  # one-hot
        m.d.sync += self.write.eq(decoder.offset_data_write & loading)
        # Each offset writes its whole word again, with zeros in the lanes that are yet to come.
        for n in range(self.lanes):
            part = Signal.like(offset, name=f"lane{n}", reset_less=True)
            with m.If(decoder.offset_data_write & (lane[n] | lane[0])):
                m.d.sync += part.eq(Mux(lane[n], offset, 0))
            m.d.comb += self.word.word_select(n, len(part)).eq(part)

        row_ends = register(m, (self.column == last_column) & lane[last_lane], "row_ends")
        with m.If(decoder.offset_begin_write | (self.write & row_ends)):
            m.d.sync += [lane.eq(1), self.column.eq(0), self.odd.eq(self.write)]
        with m.Elif(self.write):
            m.d.sync += [lane.eq(lane.rotate_left(1)), self.column.eq(self.column + lane[-1])]

        with m.If(decoder.offset_begin_write):
            m.d.sync += [loading.eq(1), whole.eq(0)]
        with m.Elif(self.write & row_ends & self.odd):
            m.d.sync += [loading.eq(0), whole.eq(1)]
        with m.Elif(decoder.offset_data_write | decoder.offset_commit_write):
            m.d.sync += whole.eq(0)
        return whole

    def _commit(self, m: Module, decoder: Decoder, whole: Value, crc: Value) -> None:
        # An access holds its data for three clocks before the strobe, which the comparison uses.
        equal = pipelined_equals(m, crc, self.bus.w_data, "pairs_equal")
        passes = register(m, whole & equal, "passes")
        pending = Signal()
        refused = Signal()
        swap = pending & self.frame_start
        m.d.sync += pending.eq(pending & ~swap & ~decoder.offset_begin_write)
        with m.If(decoder.offset_commit_write & passes):
            m.d.sync += pending.eq(1)
        with m.If(decoder.offset_commit_write | decoder.offset_begin_write):
            m.d.sync += refused.eq(decoder.offset_commit_write & ~passes)

        bank = Signal(reset_less=True)
        active_crc = Signal(32, init=int(self.offsets.checksum, 16), reset_less=True)
        frames = Signal(16)
        first_frame = Signal(16)
        with m.If(self.frame_start):
            m.d.sync += frames.eq(frames + 1)
        with m.If(swap):
            m.d.sync += [bank.eq(~bank), active_crc.eq(crc), first_frame.eq(frames)]
        status = decoder.offset_status_value
        m.d.comb += [
            self.bank.eq(bank),
            status.pending.eq(pending),
            status.refused.eq(refused),
            status.first_frame.eq(first_frame),
            decoder.offset_crc_value.eq(active_crc),
        ]
