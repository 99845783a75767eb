"""The reference camera: a LiteX SoC that sends coded frames over Ethernet. See docs/camera.md.

    sensor -> video input -> table -> lossless JPEG -> packetizer -> LiteEth -> UDP
                               ^ VexRiscv, running main.c and the driver <- requests

Read it in this order:

    protocol.py   the packets
    design.py     the core that it uses, and the table that it starts with
    gateware/     a test pattern, frames as words, words as packets (Amaranth)
    soc.py        all parts joined (LiteX)
    firmware/     main.c
    ecpix5.py     the board, with the place for a real sensor
    bench.py      the same SoC for Verilator, driven by bench.cpp
"""

from .design import camera_core

__all__ = ["camera_core"]
