"""A swap never falls inside a frame, and never brings in a table that has not passed its check."""

from amaranth.hdl import Assert, Cat, Cover, Module, Signal

from isonoise_hdl.control.block import CRC_DELAY
from isonoise_hdl.control.cells import CellBuilder
from isonoise_hdl.control.decoder import ANSWER_STEP
from isonoise_hdl.cores import PixelCore
from isonoise_hdl.paths.sqrt import SqrtPath

from ..harness import Harness, implies, past
from ..paths.contract import setting, swap_contract
from ..paths.direct import builder_contract, builder_lemmas


class SwapProof(Harness):
    """Holds for any stream, any resets and any bus traffic, even such as breaks the bus protocol.

    It also asserts the contract that the proofs of the data paths assume. The CRC and the staged
    thresholds are left open, so any table may pass or fail. Whatever CRC the check found for a
    table is in ACTIVE_CRC from `CRC_DELAY` clocks after its swap until as long after the next.
    """

    dut: PixelCore

    def __init__(self, dut: PixelCore) -> None:
        super().__init__(dut)
        assert dut.control is not None
        self.control = dut.control
        self.depth = 8
        self.opaque = ("control.scan.crc32",)
        if not isinstance(dut.path, SqrtPath):
            self.depth += dut.path.load_margin
            self.opaque += ("control.staged.thresholds", "path.lane*")

    def rules(self, m: Module) -> None:
        dut, control, swap = self.dut, self.control, self.dut.path.swap
        frame_start = dut.i.valid & dut.i.ready & dut.i.payload.start_of_frame
        m.d.comb += Assert(implies(swap, frame_start))
        m.d.comb += Assert(implies(control.commit.pending & frame_start, swap))
        self.place = swap_contract(m, dut.path, Assert, dut.shell.advance)

        # `passed`: the last check ran to its end without a fault, and nothing was written since
        # it began.
        self.spoilt, self.passed = Signal(), Signal()
        spoils = control.staged.write | (control.order.fault if control.order else 0)
        spoils |= control.builder.fault if control.builder else 0
        with m.If(control.scan.run):
            m.d.sync += self.spoilt.eq(self.spoilt | spoils)
            good = control.scan.done & control.scan.crc_matches & ~self.spoilt & ~spoils
            m.d.sync += self.passed.eq(good)
        with m.Else():
            m.d.sync += [self.spoilt.eq(0), self.passed.eq(self.passed & ~spoils & ~swap)]
        m.d.comb += [Assert(implies(swap, self.passed)), Cover(swap)]
        if control.builder:
            self.builder_rules(m, control.builder)

        self.checked_crc = Signal(32, reset_less=True)
        with m.If(control.scan.run):
            m.d.sync += self.checked_crc.eq(control.scan.crc)
        self.crcs = setting(m, swap, self.checked_crc, dut.initial_crc, CRC_DELAY)
        m.d.comb += Assert(control.active_crc == self.crcs[-1])

    def builder_rules(self, m: Module, builder: CellBuilder) -> None:
        """What `BuilderProof` assumes, and that the cells it speaks of are those of the swap."""
        scan = self.control.scan
        builder_contract(m, builder, Assert)
        m.d.comb += Assert(implies(scan.run & scan.done, builder.done))
        with m.If(self.control.commit.pending):
            m.d.comb += Assert(~builder.load.enable & (builder.origin == past(m, builder.origin)))

    def lemmas(self, m: Module) -> None:
        commit = self.control.commit
        states = Cat(commit.checking, commit.pending, commit.swapping)
        steps = Cat(self.inner_signal(f"control.decoder.step_{n + 1}") for n in range(ANSWER_STEP))
        taps = Cat(self.inner_signal(f"path.swap_{n + 1}") for n in range(len(self.place)))
        m.d.comb += [Assert((bits & (bits - 1)) == 0) for bits in (states, steps, taps)]
        m.d.comb += [
            Assert(steps.any() == self.control.decoder.active),
            Assert((taps == self.place) & implies(taps[:-1], commit.swapping)),
            Assert(implies(commit.pending, self.passed)),
            Assert(implies(commit.pending, self.control.expected_crc == self.checked_crc)),
            Assert(implies(commit.checking & self.spoilt, commit.order_error)),
        ]
        if builder := self.control.builder:
            scan = self.control.scan
            builder_lemmas(m, builder)
            with m.If(scan.run & past(m, scan.run)):
                m.d.comb += Assert(scan.index <= scan.words)
                m.d.comb += Assert(implies(scan.index >= scan.words - 1, builder.done))
