"""The camera as a LiteX SoC, for any board or none."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from amaranth.back import verilog
from amaranth.hdl import Value
from amaranth.lib import wiring
from liteeth.common import convert_ip, eth_udp_user_description
from liteeth.core import LiteEthUDPIPCore
from litex.gen import LiteXModule
from litex.soc.integration.soc_core import SoCCore
from litex.soc.interconnect import packet, stream
from litex.soc.interconnect.csr import CSRStatus, CSRStorage
from migen import Cat, ClockSignal, If, ResetSignal, Signal
from migen.genlib.cdc import MultiReg

from isonoise_hdl import CoreConfig

from ..litex import VerilogModule, add_isonoise
from .design import SYSTEM_HZ
from .firmware import ROM_BYTES, ram_bytes
from .gateware.packetizer import Packetizer
from .gateware.words import FrameWords
from .protocol import PORT

_MAILBOX_WORDS = 512


class CameraSoC(SoCCore):
    """The processor, the core and the network, around a board's `crg`, `phy` and `sensor`.

    Args:
        crg: makes the clock domains "sys" and "pixel".
        phy: one of LiteEth's.
        sensor: has the ports of a `TestPattern`, in "pixel". Its size is constant.
        config: from `camera_core`.
        ip: the camera's address, of which its MAC address is made too.
    """

    def __init__(
        self, platform: Any, crg: Any, phy: Any, sensor: Any, config: CoreConfig, ip: str
    ) -> None:
        super().__init__(
            platform,
            SYSTEM_HZ,
            cpu_type="vexriscv",
            integrated_rom_size=ROM_BYTES,
            integrated_sram_size=ram_bytes(config.lut.out_bits),
            with_uart=False,
            with_ctrl=False,
        )
        self.crg, self.phy, self.sensor = crg, phy, sensor
        core = add_isonoise(self, config, clock_domain="pixel")
        self.comb += [
            getattr(core, name).eq(getattr(sensor, name))
            for name in ("fval", "lval", "dval", "data")
        ]
        self.video = Video(platform, sensor, core.source)
        self.mailbox = Mailbox()

        # There is no ping: LiteEth's echo hangs on a request that is longer than it claims.
        self.network = LiteEthUDPIPCore(
            phy,
            mac_address=0x02 << 40 | convert_ip(ip),  # 02 marks one that is not a maker's
            ip_address=ip,
            clk_freq=SYSTEM_HZ,
            arp_entries=4,
            dw=32,
            with_icmp=False,
            with_ip_broadcast=False,
            with_sys_datapath=True,
        )
        port = self.network.udp.crossbar.get_port(PORT, dw=32)
        self.outgoing = stream.Buffer(eth_udp_user_description(32), pipe_ready=True)
        self.arbiter = packet.Arbiter([self.mailbox.source, self.video.source], self.outgoing.sink)
        self.comb += [
            port.source.connect(self.mailbox.sink),
            self.outgoing.source.connect(port.sink, omit={"src_port", "last_be"}),
            port.sink.src_port.eq(PORT),
            port.sink.last_be.eq(port.sink.last << 3),  # every packet is whole words
        ]


class Video(LiteXModule):
    """From the sensor and the coder to UDP packets on `source`, under the firmware's control."""

    def __init__(self, platform: Any, sensor: Any, coded: Any) -> None:
        self.source = source = stream.Endpoint(eth_udp_user_description(32))
        # The firmware's side of the sensor's ports and of the `Packetizer`'s, and where to send.
        _add_registers(self, CSRStorage, run=1, period=4, enable=1, raw=1, token=32, ip=32, port=16)
        _add_registers(self, CSRStatus, rows=16, columns=16, idle=1, frames=32, dropped=32)

        self.words = words = Embedded(platform, FrameWords(), pixel="pixel")
        self.packets = packets = Embedded(platform, Packetizer())
        self.specials += [
            MultiReg(self.run.storage, sensor.run, "pixel"),
            MultiReg(self.period.storage, sensor.period, "pixel"),
        ]
        self.comb += [
            self.rows.status.eq(sensor.rows),
            self.columns.status.eq(sensor.columns),
            *(getattr(words, n).eq(getattr(sensor, n)) for n in ("fval", "lval", "dval", "data")),
            words.rows.eq(sensor.rows),
            words.raw.eq(self.raw.storage),
            words.coded_payload.eq(
                Cat(coded.data, coded.keep, coded.first, coded.last, coded.table_crc)
            ),
            words.coded_valid.eq(coded.valid),
            coded.ready.eq(words.coded_ready),
            packets.i_payload.eq(words.o_payload),
            packets.i_valid.eq(words.o_valid),
            words.o_ready.eq(packets.i_ready),
            packets.enable.eq(self.enable.storage),
            packets.raw.eq(self.raw.storage),
            packets.token.eq(self.token.storage),
            self.idle.status.eq(packets.idle),
            self.frames.status.eq(packets.frames),
            self.dropped.status.eq(packets.dropped),
            Cat(source.data, source.last, source.length).eq(packets.o_payload),
            source.valid.eq(packets.o_valid),
            packets.o_ready.eq(source.ready),
            source.ip_address.eq(self.ip.storage),
            source.dst_port.eq(self.port.storage),
        ]


class Mailbox(LiteXModule):
    """Requests to the processor and replies from it, a word at a time.

    It never holds up `sink`, so no flood can stall the network. What finds no room is lost, and
    the request then fails its CRC.
    """

    def __init__(self) -> None:
        self.sink = sink = stream.Endpoint(eth_udp_user_description(32))
        self.source = source = stream.Endpoint(eth_udp_user_description(32))
        # A read of `rx_data` takes the word. A reply leaves once it has `tx_length` bytes.
        _add_registers(self, CSRStatus, rx_valid=1, rx_last=1, rx_ip=32, rx_port=16, rx_data=32)
        _add_registers(self, CSRStorage, tx_ip=32, tx_port=16, tx_length=16, tx_data=32)
        self.tx_busy = CSRStatus(1)
        self.working = CSRStorage(1, reset=1)  # low if a simulator may let time stand still

        layout = [("data", 32), ("ip_address", 32), ("src_port", 16)]
        self.rx = rx = stream.SyncFIFO(layout, _MAILBOX_WORDS, buffered=True)
        self.comb += [
            *(getattr(rx.sink, n).eq(getattr(sink, n)) for n in ("valid", "last", *dict(layout))),
            sink.ready.eq(1),
            self.rx_valid.status.eq(rx.source.valid),
            self.rx_last.status.eq(rx.source.last),
            self.rx_ip.status.eq(rx.source.ip_address),
            self.rx_port.status.eq(rx.source.src_port),
            self.rx_data.status.eq(rx.source.data),
            rx.source.ready.eq(self.rx_data.we),
        ]

        self.tx = tx = stream.SyncFIFO([("data", 32)], _MAILBOX_WORDS, buffered=True)
        busy = self.tx_busy.status
        self.comb += [
            tx.sink.valid.eq(self.tx_data.re),
            tx.sink.data.eq(self.tx_data.storage),
            tx.sink.last.eq(tx.level + 1 == self.tx_length.storage[2:]),
            If(busy, tx.source.connect(source, keep={"valid", "ready", "last", "data"})),
            source.ip_address.eq(self.tx_ip.storage),
            source.dst_port.eq(self.tx_port.storage),
            source.length.eq(self.tx_length.storage),
        ]
        self.sync += [
            If(tx.sink.valid & tx.sink.last, busy.eq(1)),
            If(source.valid & source.ready & source.last, busy.eq(0)),
        ]


class Embedded(VerilogModule):
    """An Amaranth component, with a Migen signal for each port: `o_valid` for its `o.valid`.

    `domains` maps its clock domains to the SoC's. "sync" is "sys" unless it is given.
    """

    def __init__(self, platform: Any, component: wiring.Component, **domains: str) -> None:
        ports: dict[str, Any] = {}
        for inner, outer in ({"sync": "sys"} | domains).items():
            prefix = "i" if inner == "sync" else f"i_{inner}"
            ports |= {f"{prefix}_clk": ClockSignal(outer), f"{prefix}_rst": ResetSignal(outer)}
        for path, member, value in component.signature.flatten(component):
            signal = Signal(len(Value.cast(value)), name="_".join(path))
            setattr(self, "_".join(path), signal)
            ports[f"{'i' if member.flow == wiring.In else 'o'}_{'__'.join(path)}"] = signal
        name = type(component).__name__
        super().__init__(platform, name, verilog.convert(component, name, emit_src=False), ports)


def _add_registers(module: Any, kind: Any, **widths: int) -> None:
    for name, width in widths.items():
        setattr(module, name, kind(width, name=name))


@contextmanager
def quietly() -> Iterator[None]:
    """Keep LiteX from turning on logging for the whole program, and from telling of each part."""
    logging.root.addHandler(silence := logging.NullHandler())
    try:
        yield
    finally:
        logging.root.removeHandler(silence)


def write_verilog(soc: CameraSoC, folder: Path) -> Any:
    """Write a finalized SoC as top.v, with its memories beside it. Returns Migen's names."""
    platform, fragment = soc.platform, soc.get_fragment()
    platform.finalize(fragment)
    output = platform.get_verilog(fragment, name="top")
    parts = [output.main_source, *(Path(path).read_text("utf-8") for path, *_ in platform.sources)]
    for name, text in {"top.v": "\n".join(parts), **output.data_files}.items():
        (folder / name).write_text(text, encoding="utf-8")
    return output.ns
