"""The root and Eq. 26 are right for every input."""

from amaranth.hdl import Assert, Assume, Cat, Const, Cover, Module, Mux

from isonoise_hdl import RootPipeline
from isonoise_hdl.paths.sqrt import SqrtPath

from ..harness import Harness, past
from .contract import setting, swap_contract


class RootProof(Harness):
    """root^2 <= x < (root + 1)^2, for the x of `latency` clocks ago."""

    def __init__(self, *pipelines: RootPipeline) -> None:
        super().__init__(*pipelines)
        self.pipelines = pipelines
        self.depth = max(pipeline.latency for pipeline in pipelines) + 1

    def rules(self, m: Module) -> None:
        for pipeline in self.pipelines:
            root, x = pipeline.root, past(m, pipeline.x, pipeline.latency)
            with m.If(past(m, Const(1), pipeline.latency)):
                m.d.comb += Assert((root * root <= x) & (x <= root * root + (root << 1)))
                m.d.comb += Cover(x.all())


class SqrtProof(Harness):
    """Eq. 26 for every level, offset and b: those of the last swap at or before the level.

    The root is left to `RootProof`. Here it must get the right radicand, and whatever it answers
    must become the right code. Without that split the solver takes hours.
    """

    dut: SqrtPath

    def __init__(self, dut: SqrtPath) -> None:
        super().__init__(dut)
        self.depth = dut.latency + 1
        self.opaque = tuple(f"root{lane}" for lane in range(dut.lanes))

    def rules(self, m: Module) -> None:
        dut, curve = self.dut, self.dut.curve
        swap_contract(m, dut, Assume)
        to_root = dut._root_ready - dut.roots[0].latency
        from_root = dut.latency - dut._root_ready
        self.offsets = setting(m, dut.swap, dut.offset, curve.offset, to_root)
        self.bs = setting(m, dut.swap, dut.b, curve.b, dut.latency)

        offset, b, top = self.offsets[-1], self.bs[-1], 2**curve.out_bits - 1
        for level, root, code in zip(dut.levels, dut.roots, dut.codes, strict=True):
            g = past(m, level, to_root)
            radicand = Mux(g > offset, g - offset, 0) << 2 * curve.frac_bits
            with m.If(past(m, Const(1), to_root)):
                m.d.comb += Assert(root.x == radicand)
            r = past(m, root.root, from_root)
            exact = (r + (b * r >> 3)) >> curve.frac_bits
            with m.If(past(m, Const(1), dut.latency)):
                m.d.comb += Assert(code == Mux(exact > top, top, exact))
                m.d.comb += Cover((exact > top) & (b != curve.b) & (g < offset))
                m.d.comb += Cover((exact == top) & (b != curve.b) & (offset != curve.offset))

    def lemmas(self, m: Module) -> None:
        # The offset's lower half is subtracted a clock before its upper half.
        half = self.dut.curve.bits // 2
        halves = Cat(self.offsets[-4][:half], self.offsets[-3][half:])
        m.d.comb += Assert(self.dut.active_offset == halves)
        m.d.comb += Assert(self.dut.active_gain == self.bs[self.dut._root_ready] + 8)
