"""Each access on a bus becomes one on the register port, and gets that one's answer, once."""

from amaranth.hdl import Assert, Assume, Cat, Const, Cover, Module, Mux, ResetSignal, Signal, Value

from isonoise_hdl.buses.axi_lite import AxiLiteAdapter
from isonoise_hdl.buses.wishbone import WishboneAdapter

from ..harness import Harness, implies, past
from .port import answer_of, port_contract


class _AdapterProof(Harness):
    """Follows an access from `begin` to `end`. The port may take any time, and answer anything."""

    depth = 4

    def follow(
        self,
        m: Module,
        begin: Value,
        end: Value,
        *,
        address: Value,
        write: Value,
        data: Value,
        strobes: Value,
    ) -> None:
        port = self.dut.port
        port_contract(m, port, initiator=Assert, target=Assume)
        self.running, self.done = Signal(), Signal()
        self.address, self.write, self.data = Signal.like(port.address), Signal(), Signal(32)
        self.refused, self.answer = Signal(), Signal(33)
        with m.If(end):
            m.d.sync += self.done.eq(0)
        with m.If(port.ready):
            m.d.sync += [self.running.eq(0), self.done.eq(1), self.answer.eq(answer_of(port))]
        with m.If(begin):
            partial = write & ~strobes.all()
            m.d.sync += [self.running.eq(~partial), self.done.eq(partial), self.refused.eq(partial)]
            m.d.sync += [self.address.eq(address), self.write.eq(write), self.data.eq(data)]
        self.idle = ~self.running & ~self.done
        self.failed = self.refused | self.answer[32]

        m.d.comb += Assert(port.valid == self.running)
        with m.If(self.running):
            m.d.comb += Assert((port.address == self.address) & (port.write == self.write))
            m.d.comb += Assert(implies(self.write, port.w_data == self.data))

    def lemmas(self, m: Module) -> None:
        m.d.comb += [
            Assert(implies(self.running, ~self.done & ~self.refused)),
            Assert(implies(self.refused, self.write)),
            Assert(implies(self.done & ~self.refused, answer_of(self.dut.port) == self.answer)),
        ]


class AxiLiteProof(_AdapterProof):
    """Assumes only that the manager holds each request until it is taken. Resets come at will.

    A response holds still until it is taken, and waits for no ready signal. A request that finds
    the adapter idle is taken in the next clock, and reads and writes take turns.
    """

    dut: AxiLiteAdapter

    def rules(self, m: Module) -> None:
        dut, reset = self.dut, ResetSignal()
        channels = [
            (dut.awvalid, dut.awready, dut.awaddr),
            (dut.wvalid, dut.wready, Cat(dut.wdata, dut.wstrb)),
            (dut.arvalid, dut.arready, dut.araddr),
        ]
        for valid, ready, payload in channels:
            waiting = past(m, valid & ~ready & ~reset) & ~reset
            m.d.comb += Assume(implies(waiting, valid & (payload == past(m, payload))))
        write, data, read = (valid & ready for valid, ready, _ in channels)
        end = (dut.bvalid & dut.bready) | (dut.rvalid & dut.rready)
        address = Mux(write, dut.awaddr, dut.araddr)
        self.follow(
            m, write | read, end, address=address, write=write, data=dut.wdata, strobes=dut.wstrb
        )

        m.d.comb += Assert(dut.bvalid == (self.done & self.write))
        m.d.comb += Assert(dut.rvalid == (self.done & ~self.write))
        response = Cat(Const(0), self.failed)  # OKAY or SLVERR
        with m.If(dut.bvalid):
            m.d.comb += Assert(dut.bresp == response)
            m.d.comb += Cover(past(m, dut.bvalid) & ~self.failed)
        with m.If(dut.rvalid):
            m.d.comb += Assert((dut.rresp == response) & (dut.rdata == self.answer[:32]))
            m.d.comb += Cover(past(m, dut.rvalid) & self.failed)

        could_write, could_read = (
            past(m, asking & self.idle & ~write & ~read & ~reset)
            for asking in (dut.awvalid & dut.wvalid, dut.arvalid)
        )
        with m.If(~reset):
            m.d.comb += Assert((write == data) & ~(write & read) & implies(write | read, self.idle))
            m.d.comb += Assert((write | read) == (could_write | could_read))
            with m.If(could_write & could_read):
                m.d.comb += [Assert(read == self.write), Cover(read)]

    def lemmas(self, m: Module) -> None:
        super().lemmas(m)
        dut, whole_word = self.dut, self.inner_signal("whole_word")
        m.d.comb += [
            Assert(self.inner_signal("idle") == (self.idle & ~dut.awready & ~dut.arready)),
            Assert(dut.port.write == self.write),
            Assert(implies(self.write, whole_word != self.refused)),
        ]


class WishboneProof(_AdapterProof):
    """Assumes nothing of the master: it may abandon a cycle, or change its mind, in any clock.

    An access is answered, for one clock, if and only if the master has held its request throughout.
    """

    dut: WishboneAdapter

    def rules(self, m: Module) -> None:
        dut = self.dut
        request, begin = dut.cyc & dut.stb, Signal()
        address = Cat(Const(0, 2), dut.adr)
        self.follow(
            m, begin, Const(1), address=address, write=dut.we, data=dut.dat_w, strobes=dut.sel
        )
        self.held = Signal()
        m.d.comb += begin.eq(request & self.idle)
        m.d.sync += self.held.eq(begin | (self.held & request))

        due = self.done & self.held & request
        m.d.comb += [
            Assert(dut.ack == (due & ~self.failed)),
            Assert(dut.err == (due & self.failed)),
            Assert(dut.stall == (request & ~due)),
            Assert(implies(dut.ack, dut.dat_r == self.answer[:32])),
            Cover(past(m, dut.ack) & begin),
            Cover(dut.err & ~self.refused),
            Cover(self.done & ~self.held & request),
        ]

    def lemmas(self, m: Module) -> None:
        super().lemmas(m)
        m.d.comb += Assert(self.inner_signal("idle") == self.idle)
        m.d.comb += Assert(self.inner_signal("awaited") == self.held)
