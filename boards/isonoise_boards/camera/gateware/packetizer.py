"""Frames as UDP payloads."""

from typing import Any

from amaranth.hdl import Array, Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import crc, data, fifo, memory, stream, wiring
from amaranth.lib.wiring import In, Out

from ..protocol import FRAME, FRAME_BYTES, FRAME_MAGIC
from .words import WORD

HEAD_WORDS, DATA_WORDS = FRAME.size // 4, FRAME_BYTES // 4
SLOTS = 22  # packets, in 32 kB

# `length` is that of the whole packet, in bytes.
PACKET_WORD = data.StructLayout({"data": 32, "last": 1, "length": 16})
_STORED = data.StructLayout(
    {"number": 32, "table_crc": 32, "position": 32, "words": 9, "unused": 2, "last": 1}
)


class Packetizer(wiring.Component):
    """Cuts frames into the packets of `protocol.frame_packets`, and queues them for the link.

    Args:
        slots: the packets that can wait.

    Ports:
        i: a stream of `WORD`.
        o: a stream of `PACKET_WORD`. A packet has no gaps, as an Ethernet MAC cannot wait.
        enable: while it is low, the counts are 0 and waiting packets are thrown away.
        idle: no packet waits or is under way. Only then may `token` and `raw` change.
        frames: those that have begun. The first has the number 0.
        dropped: those that found no slot, or that came cut short.

    It never holds up `i`. There is no frame buffer, so the first packets of a frame may have gone
    when a later one finds no slot. The frame's last packet then never comes, and so no receiver
    takes any of it.
    """

    i: In(stream.Signature(WORD))
    o: Out(stream.Signature(PACKET_WORD))
    enable: In(1)
    token: In(32)
    raw: In(1)
    idle: Out(1)
    frames: Out(32)
    dropped: Out(32)

    def __init__(self, slots: int = SLOTS) -> None:
        self.slots = slots
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.queue = queue = fifo.SyncFIFO(width=_STORED.size, depth=self.slots)
        m.submodules.buffer = buffer = memory.Memory(
            shape=32, depth=self.slots * DATA_WORDS, init=[], attrs={"no_rw_check": 1}
        )
        self._store(m, queue, buffer.write_port())
        self._send(m, queue, buffer.read_port())
        m.d.comb += self.idle.eq(~queue.r_rdy & ~self.o.valid)
        return m

    def _store(self, m: Module, queue: fifo.SyncFIFO, write: memory.WritePort) -> None:
        word, stored = self.i.payload, data.View(_STORED, queue.w_data)
        passing, filled, position = Signal(), Signal(range(DATA_WORDS)), Signal(32)
        begins = self.i.valid & word.first
        is_wanted = self.enable & (begins | (self.i.valid & passing))
        index = Mux(word.first, 0, filled)
        m.d.comb += [
            self.i.ready.eq(1),
            write.en.eq(is_wanted & queue.w_rdy),
            write.addr.eq(self._slot(m, queue.w_en, "write_slot") + index),
            write.data.eq(word.data),
            queue.w_en.eq(write.en & (word.last | (index == DATA_WORDS - 1))),
            stored.number.eq(self.frames - ~word.first),
            stored.table_crc.eq(word.table_crc),
            stored.position.eq(Mux(word.first, 0, position)),
            stored.words.eq(index + 1),
            stored.unused.eq(word.unused),
            stored.last.eq(word.last),
        ]
        with m.If(is_wanted):
            m.d.sync += [
                passing.eq(queue.w_rdy & ~word.last),
                filled.eq(Mux(queue.w_en, 0, index + 1)),
                position.eq(stored.position + Mux(queue.w_en, FRAME_BYTES, 0)),
                self.frames.eq(self.frames + begins),
                self.dropped.eq(self.dropped + ((begins & passing) + ~queue.w_rdy)),
            ]
        with m.If(~self.enable):
            m.d.sync += Cat(passing, self.frames, self.dropped).eq(0)

    def _send(self, m: Module, queue: fifo.SyncFIFO, read: memory.ReadPort) -> None:
        stored, out = data.View(_STORED, queue.r_data), self.o.payload
        size = (4 * stored.words - stored.unused)[:11]
        head = [Const(int.from_bytes(FRAME_MAGIC, "little")), self.token, stored.number]
        head += [stored.table_crc, stored.position, Cat(size, Const(0, 5), stored.last, self.raw)]

        at = Signal(range(HEAD_WORDS + DATA_WORDS + 1))  # the word that goes out next
        advances = ~self.o.valid | self.o.ready
        is_wanted = queue.r_rdy & (self.enable | (at != 0))
        is_end = at == HEAD_WORDS + stored.words
        head_word, in_head, is_first = Signal(32), Signal(), Signal()
        m.d.comb += [
            read.en.eq(advances),
            read.addr.eq(self._slot(m, queue.r_en, "read_slot") + at - HEAD_WORDS),
            queue.r_en.eq(queue.r_rdy & advances & (is_end | ~is_wanted)),
        ]
        with m.If(advances):
            m.d.sync += [
                self.o.valid.eq(is_wanted),
                at.eq(Mux(is_wanted & ~is_end, at + 1, 0)),
                head_word.eq(Array(head)[at[:3]]),
                in_head.eq(at < HEAD_WORDS),
                is_first.eq(at == 0),
                out.last.eq(is_end),
                out.length.eq(4 * (HEAD_WORDS + stored.words + 1)),
            ]

        m.submodules.check = check = crc.catalog.CRC32_ETHERNET(data_width=32).create()
        m.d.comb += [
            check.data.eq(Mux(in_head, head_word, read.data)),
            check.valid.eq(self.o.valid & self.o.ready),
            check.start.eq(is_first),
            out.data.eq(Mux(out.last, check.crc, check.data)),
        ]

    def _slot(self, m: Module, step: Value, name: str) -> Value:
        """The address of a slot of the buffer, which moves on to the next at `step`."""
        start = Signal(range(self.slots * DATA_WORDS), name=name)
        with m.If(step):
            m.d.sync += start.eq(Mux(start == (self.slots - 1) * DATA_WORDS, 0, start + DATA_WORDS))
        return start
