"""The AXI4-Stream rules at the output of a core with a coder."""

from amaranth.hdl import Assert, Cat, Module, ResetSignal, Signal

from isonoise_hdl import AxiCore

from ..harness import Harness, implies, past


class FileStreamProof(Harness):
    """A waiting beat holds still, `tuser` follows `tlast`, and only a last beat lacks bytes.

    It holds whatever the coder is given, so the table is left open. `QueueProof` shows that no
    word is lost on the way, and that none waits for `tready`.
    """

    dut: AxiCore
    depth = 3
    opaque = ("core.table",)

    def rules(self, m: Module) -> None:
        dut, reset = self.dut, ResetSignal()
        keep, valid = dut.m_axis_tkeep, dut.m_axis_tvalid
        beat = Cat(dut.m_axis_tdata, keep, dut.m_axis_tuser, dut.m_axis_tlast)
        with m.If(reset):
            m.d.comb += Assert(~dut.s_axis_tready & ~valid)
        with m.Elif(past(m, valid & ~dut.m_axis_tready)):
            m.d.comb += Assert(valid & (beat == past(m, beat)))

        between_files = Signal(init=1)
        with m.If(valid & dut.m_axis_tready):
            m.d.sync += between_files.eq(dut.m_axis_tlast)
        m.d.comb += Assert(dut.m_axis_tuser == between_files)
        with m.If(valid):
            m.d.comb += Assert(keep[0] & (keep & keep + 1 == 0))
            m.d.comb += Assert(implies(~dut.m_axis_tlast, keep.all()))
