"""Joins a self-test or a serial link to the pins of a board."""

from typing import Any

from amaranth.hdl import Const, Module, Value
from amaranth.lib import io

from .catalog import Board
from .link.top import SerialTop
from .selftest import SelfTest


def on_board(design: SelfTest | SerialTop, board: Board, platform: Any) -> Module:
    """The top module. With a serial link, the LED for a pass shows traffic."""
    m = Module()
    m.submodules.design = design

    def drive(name: str, port: io.PortLike, value: Value) -> None:
        m.submodules[name] = buffer = io.Buffer("o", port)
        m.d.comb += buffer.o.eq(value)

    good = design.passed if isinstance(design, SelfTest) else design.busy
    leds = {"pass_led": (board.pass_led, good), "fail_led": (board.fail_led, design.failed)}
    for (name, (led, value)), colour in zip(leds.items(), board.led_colours, strict=True):
        port = platform.request(*led, dir="-")
        drive(name, getattr(port, colour) if colour else port, value)
    for resource, pin in board.held_high:
        drive(pin, getattr(platform.request(resource, dir="-"), pin), Const(1))
    if isinstance(design, SerialTop):
        uart = platform.request("uart", 0, dir="-")
        drive("tx", uart.tx, design.tx)
        m.submodules.rx = rx = io.Buffer("i", uart.rx)
        m.d.comb += design.rx.eq(rx.i)
    return m
