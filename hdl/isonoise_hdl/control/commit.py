"""The life of a commit: checked, pending, swapped in."""

from typing import Any

from amaranth.hdl import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out


class Commit(wiring.Component):
    """Decides when the table changes: only with a start of frame, and only after a clean check.

    `commit` and `check` start a check and count only while `busy` is low. `frame_start` marks the
    clock in which the first beat of a frame is taken; `swap` is high in that same clock. `busy`
    lasts until the data path reports `swapped`, and a reset does not cut that short, so the staged
    table is locked for as long as any stage has yet to copy from it.

    A `fit_fault` sets `order_error` too, since older drivers look for no other refusal. `fit_error`
    then says that it was the only kind of fault.
    """

    commit: In(1)
    check: In(1)
    cancel: In(1)
    checked: In(1)
    crc_matches: In(1)
    order_fault: In(1)
    fit_fault: In(1)
    frame_start: In(1)
    swapped: In(1)

    swap: Out(1)
    busy: Out(1)
    checking: Out(1)
    pending: Out(1)
    crc_error: Out(1)
    order_error: Out(1)
    fit_error: Out(1)

    def __init__(self) -> None:
        super().__init__()
        self.wanted = Signal()  # the running check is that of a commit
        self.swapping = Signal(reset_less=True)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.d.comb += [
            self.swap.eq(self.pending & self.frame_start),
            self.busy.eq(self.checking | self.pending | self.swapping),
        ]
        m.d.sync += self.swapping.eq(self.swap | (self.swapping & ~self.swapped))

        # Plain gates, where `If` would make enables that cost a level of logic each.
        begin = (self.commit | self.check) & ~self.busy
        passed = self.checking & self.checked & self.crc_matches & self.wanted & ~self.order_error
        m.d.sync += [
            self.checking.eq((begin | (self.checking & ~self.checked)) & ~self.cancel),
            self.pending.eq((passed | (self.pending & ~self.swap)) & ~self.cancel),
        ]
        m.d.sync += self.wanted.eq((self.checking & self.wanted) | (~self.checking & self.commit))
        mismatch = self.checking & self.checked & ~self.crc_matches
        fault = self.checking & (self.order_fault | self.fit_fault)
        first_is_misfit = self.checking & self.fit_fault & ~self.order_error
        disorder = self.checking & self.order_fault
        m.d.sync += [
            self.crc_error.eq(~begin & (self.crc_error | mismatch)),
            self.order_error.eq(~begin & (self.order_error | fault)),
            self.fit_error.eq(~begin & ~disorder & (self.fit_error | first_is_misfit)),
        ]
        return m
