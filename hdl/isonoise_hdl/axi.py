"""AXI4-Stream Video and a register bus: a thin shell around a core."""

from typing import Any

from amaranth.hdl import Module, ResetSignal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .config import VIDEO_PORTS, CoreConfig

__all__ = ["AxiCore"]


class AxiCore(wiring.Component):
    """A core with the ports of its Verilog.

    Args:
        config: which core, with its table, lanes and options.

    Ports:
        s_axis_*, m_axis_*: AXI4-Stream Video in and out. The leftmost pixel is in the low bits of
            `tdata`, the lanes follow without gaps, and the word is padded to whole bytes at the
            top. `tuser` marks the start of a frame and `tlast` the end of a line.
        s_fval, s_lval, s_dval, s_data, overflow: those of a `VideoInput`, in place of `s_axis_*`
            if `config.input` is "video". `s_data` is not padded to bytes.
        m_axis_tkeep: with a coder. `m_axis` then carries a file for each frame, its first byte in
            the low bits, with `tuser` on its first beat and `tlast` on its last.
        m_table_crc: with `config.tag`, the CRC of the table that made the beat on `m_axis`.
        s_axil_* or s_wb_*: AXI4-Lite or Wishbone, if reloadable. With `config.bus_clock` it is in
            the domain "s_axil" or "s_wb".

    Latency and back-pressure are those of `config.component()`. During a reset `s_axis_tready` and
    `m_axis_tvalid` are low.
    """

    def __init__(self, config: CoreConfig) -> None:
        self.config = config
        self.core = config.component()
        self.latency = self.core.latency
        if config.input == "video":
            inner = self.core.signature.members
            members = {port: inner[port.removeprefix("s_")] for port in VIDEO_PORTS}
        else:
            members = _stream_ports("s_axis", config.slot_bits * config.lanes, In, Out)
        if config.jpeg:
            width = len(self.core.o.payload.keep)
            members |= _stream_ports("m_axis", 8 * width, Out, In) | {"m_axis_tkeep": Out(width)}
        else:
            members |= _stream_ports("m_axis", config.output_bits * config.lanes, Out, In)
        if config.tag:
            members["m_table_crc"] = Out(32)
        if config.bus:
            members |= config.bus.ports
        super().__init__(members)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.core = core = self.core
        # The reset is synchronous. Without this, its first clock would still show a handshake.
        running = ~ResetSignal(allow_reset_less=True)
        if self.config.input == "video":
            m.d.comb += [
                core.fval.eq(self.s_fval),
                core.lval.eq(self.s_lval),
                core.dval.eq(self.s_dval),
                core.data.eq(self.s_data),
                self.overflow.eq(core.overflow),
            ]
        else:
            m.d.comb += [
                core.i.payload.pixels.eq(self.s_axis_tdata),
                core.i.payload.start_of_frame.eq(self.s_axis_tuser),
                core.i.payload.end_of_line.eq(self.s_axis_tlast),
                core.i.valid.eq(self.s_axis_tvalid),
                self.s_axis_tready.eq(core.i.ready & running),
            ]
        beat = core.o.payload
        if self.config.jpeg:
            data, first, last = beat.data, beat.first, beat.last
            m.d.comb += self.m_axis_tkeep.eq(beat.keep)
        else:
            data, first, last = beat.pixels, beat.start_of_frame, beat.end_of_line
        m.d.comb += [
            self.m_axis_tdata.eq(data),
            self.m_axis_tuser.eq(first),
            self.m_axis_tlast.eq(last),
            self.m_axis_tvalid.eq(core.o.valid & running),
            core.o.ready.eq(self.m_axis_tready),
        ]
        if self.config.tag:
            m.d.comb += self.m_table_crc.eq(core.file_crc if self.config.jpeg else core.table_crc)
        if bus := self.config.bus:
            bus.attach(m, self, core.bus, own_clock=self.config.bus_clock)
        return m


def tdata_bits(bits: int) -> int:
    """The width of a `tdata` that carries so many bits: whole bytes."""
    return -(-bits // 8) * 8


def _stream_ports(
    side: str, bits: int, forth: wiring.Flow, back: wiring.Flow
) -> dict[str, wiring.Member]:
    return {
        f"{side}_tdata": forth(tdata_bits(bits)),
        f"{side}_tvalid": forth(1),
        f"{side}_tready": back(1),
        f"{side}_tuser": forth(1),
        f"{side}_tlast": forth(1),
    }
