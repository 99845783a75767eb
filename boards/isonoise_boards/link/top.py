"""A core behind a serial link."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from isonoise import InputError
from isonoise.errors import Advice, Parameter
from isonoise_hdl import CoreConfig
from isonoise_hdl.handover.beats import BeatFormat

from .framing import PacketReceiver, PacketSender
from .packets import Identity, Reply, Request
from .uart import UartReceiver, UartTransmitter

__all__ = ["SerialTop"]


class SerialTop(wiring.Component):
    """Gives a host the registers and both streams of a core, over a UART.

    Args:
        config: the core and the table that it starts with.
        divisor: clocks for each bit on the wire.

    Ports:
        rx, tx: the UART, with 8 data bits, no parity and one stop bit. Both are high when idle.
        busy: high from the end of a request to the end of its reply.
        failed: the last reply was not DONE.

    There is no back-pressure: bytes that arrive while `busy` is high are lost. The wire sets the
    pace, and one beat at a time goes through the core.

    The host asks and the board answers, one packet at a time. A request with the sequence number
    of the one before is not carried out again; it gets the same reply. So a host may repeat any
    request whose reply it has missed. HELLO is always carried out, and so begins a conversation.
    """

    rx: In(1, init=1)
    tx: Out(1, init=1)
    busy: Out(1)
    failed: Out(1)

    def __init__(self, config: CoreConfig, divisor: int) -> None:
        if config.input != "axis" or config.slot_bits != config.input_bits or config.offsets:
            raise InputError(
                "the serial top carries no video input, slots or offsets",
                Advice("use ", Parameter("top", "selftest")),
            )
        if config.jpeg:
            raise InputError(
                "the serial top carries no coder", Advice("use ", Parameter("top", "selftest"))
            )
        self._config = config
        self._uart = UartReceiver(divisor), UartTransmitter(divisor)
        self._core = config.component()
        self._request, self._reply = PacketReceiver(), PacketSender()
        self._outcome = Signal(8, name="outcome")
        self._byte_number = Signal(range(max(32, 2 * config.lanes)), name="byte_number")
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.core = self._core
        m.submodules.uart_rx, m.submodules.uart_tx = uart_rx, uart_tx = self._uart
        m.submodules.request = request = self._request
        m.submodules.reply = reply = self._reply
        wiring.connect(m, uart_rx.o, request.i)
        wiring.connect(m, reply.o, uart_tx.i)
        m.d.comb += [
            uart_rx.rx.eq(self.rx),
            self.tx.eq(uart_tx.tx),
            self.busy.eq(request.arrived | ~uart_tx.i.ready),
            reply.kind.eq(Mux(request.intact, self._outcome, Reply.DAMAGED)),
            reply.with_payload.eq(reply.kind == Reply.DONE),
        ]

        first_states = {Request.HELLO: "hello", Request.PIXELS: "markers"}
        if self._config.reloadable:
            first_states |= {Request.READ: "address", Request.WRITE: "address"}
        has_replied = Signal()

        with m.FSM():
            with m.State("listen"), m.If(request.arrived):
                is_repeat = has_replied & (request.sequence == reply.sequence)
                m.next = "reply"
                with m.If(request.intact & (~is_repeat | (request.kind == Request.HELLO))):
                    m.d.comb += reply.clear.eq(1)
                    m.d.sync += [has_replied.eq(1), reply.sequence.eq(request.sequence)]
                    m.d.sync += [self._outcome.eq(Reply.MALFORMED), self._byte_number.eq(0)]
                    for kind, state in first_states.items():
                        with m.If(request.kind == kind):
                            m.next = state

            identity = Identity.of(self._config).to_bytes()
            self._give(m, "hello", Cat(Const(byte, 8) for byte in identity), then="done")
            self._pixel_states(m)
            if self._config.reloadable:
                self._register_states(m)

            with m.State("done"):
                m.d.sync += self._outcome.eq(Reply.DONE)
                m.next = "reply"
            with m.State("reply"):
                m.d.comb += [reply.send.eq(1), request.release.eq(reply.sent)]
                m.d.sync += self.failed.eq(reply.kind != Reply.DONE)
                with m.If(reply.sent):
                    m.next = "listen"
        return m

    def _pixel_states(self, m: Module) -> None:
        """One beat at a time goes through the core: the wire is slower still."""
        config, core, exhausted = self._config, self._core, self._request.exhausted
        markers = Signal(8)
        beat = Signal(BeatFormat(config.input_bits, config.lanes).width)
        result = Signal(BeatFormat(config.output_bits, config.lanes).width)
        m.d.comb += [
            core.i.payload.pixels.eq(beat),
            core.i.payload.start_of_frame.eq(markers[0]),
            core.i.payload.end_of_line.eq(markers[1] & exhausted),
            result.eq(core.o.payload.pixels),
        ]
        self._take(m, "markers", markers, then="beat")
        self._take(m, "beat", beat, then="push")
        with m.State("push"):
            m.d.comb += core.i.valid.eq(1)
            with m.If(core.i.ready):
                m.d.sync += markers[0].eq(0)
                m.next = "wait"
        with m.State("wait"), m.If(core.o.valid):
            m.next = "result"
        # The beat leaves the core even if the reply is full, or it would head the next reply.
        self._give(m, "result", result, then="pop", if_full="discard")
        with m.State("pop"):
            m.d.comb += core.o.ready.eq(1)
            m.next = "beat"
            with m.If(exhausted):
                m.next = "done"
        with m.State("discard"):
            m.d.comb += core.o.ready.eq(1)
            m.next = "reply"

    def _register_states(self, m: Module) -> None:
        bus, request = self._core.bus, self._request
        count = Signal(8)
        m.d.comb += bus.write.eq(request.kind == Request.WRITE)
        self._take(m, "address", bus.address, then="direction")
        with m.State("direction"):
            m.next = "count"
            with m.If(bus.write):
                m.next = "word"
        self._take(m, "count", count, then="access")
        self._take(m, "word", bus.w_data, then="access")
        with m.State("access"):
            m.d.comb += bus.valid.eq(1)
            with m.If(bus.ready):
                m.d.sync += [bus.address.eq(bus.address + 4), count.eq(count - 1)]
                with m.If(bus.error):
                    m.d.sync += self._outcome.eq(Reply.BUS_ERROR)
                    m.next = "reply"
                with m.Elif(~bus.write):
                    m.next = "value"
                with m.Elif(request.exhausted):
                    m.next = "done"
                with m.Else():
                    m.next = "word"
        self._give(m, "value", bus.r_data, then="more")
        with m.State("more"):
            m.next = "access"
            with m.If(count == 0):
                m.next = "done"

    def _take(self, m: Module, state: str, register: Signal, then: str) -> None:
        """A state that fills `register` from the request, low byte first."""
        payload = self._request.o
        with m.State(state):
            m.d.comb += payload.ready.eq(1)
            with m.If(payload.valid):
                m.d.sync += register.eq(Cat(register[8:], payload.payload))
                self._count_byte(m, len(register), then)
            with m.Elif(self._request.exhausted):
                m.next = "reply"

    def _give(self, m: Module, state: str, value: Value, then: str, if_full: str = "reply") -> None:
        """A state that adds `value` to the reply, low byte first."""
        payload = self._reply.i
        with m.State(state):
            byte = value.word_select(self._byte_number, 8)
            m.d.comb += [payload.valid.eq(1), payload.payload.eq(byte)]
            with m.If(payload.ready):
                self._count_byte(m, len(value), then)
            with m.Else():
                m.next = if_full

    def _count_byte(self, m: Module, bits: int, then: str) -> None:
        m.d.sync += self._byte_number.eq(self._byte_number + 1)
        with m.If(self._byte_number == bits // 8 - 1):
            m.d.sync += self._byte_number.eq(0)
            m.next = then
