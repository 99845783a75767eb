"""The boards that `build` knows. Their pins come from amaranth-boards."""

from copy import copy
from dataclasses import dataclass
from typing import Any

from amaranth.build import Attrs

from isonoise import InputError
from isonoise.extras import require

__all__ = ["BOARDS", "Board", "find_board"]

Command = tuple[str, ...]


@dataclass(frozen=True)
class Board:
    """One board, and the steps from a netlist to its configured FPGA.

    Attributes:
        title: the board's name.
        platform: its module and class in amaranth-boards.
        device: its FPGA, a key of `DEVICES`.
        pass_led, fail_led: the name and number of a resource.
        leds: where a person finds those two.
        constraints: the pin file that Amaranth writes.
        route_options: tell nextpnr to read that file and to write "routed".
        pack: turns "routed" into "bitstream".
        suffix: of the bitstream.
        programmers: commands that take the bitstream's name last, in order of preference.
        block_ram: whether tables belong in block RAM, because LUT RAM is scarce or absent.
        led_attrs: I/O attributes of the LEDs, where amaranth-boards departs from the schematic.
        led_colours: if those resources are RGB LEDs, the colour to use of each.
        held_high: pins that the board needs high, each as its resource and subsignal.
    """

    title: str
    platform: tuple[str, str]
    device: str
    pass_led: tuple[str, int]
    fail_led: tuple[str, int]
    leds: tuple[str, str]
    constraints: str
    route_options: Command
    pack: Command
    suffix: str
    programmers: tuple[Command, ...]
    block_ram: bool = False
    held_high: tuple[tuple[str, str], ...] = ()
    led_attrs: tuple[tuple[str, str], ...] = ()
    led_colours: tuple[str, str] = ("", "")

    def new_platform(self) -> Any:
        module, name = self.platform
        platform = getattr(require(f"amaranth_boards.{module}", "fpga"), name)()
        for led in (self.pass_led, self.fail_led):
            resource = platform.resources[led] = copy(platform.resources[led])  # it is shared
            resource.attrs = Attrs(**{**resource.attrs, **dict(self.led_attrs)})
        return platform


BOARDS = {
    "icebreaker": Board(
        title="iCEBreaker",
        platform=("icebreaker", "ICEBreakerPlatform"),
        device="up5k",
        pass_led=("led_g", 0),
        fail_led=("led_r", 0),
        leds=("the green LED", "the red LED"),
        constraints="top.pcf",
        route_options=("--pcf", "top.pcf", "--asc", "routed"),
        pack=("icepack", "routed", "bitstream"),
        suffix=".bin",
        programmers=(("iceprog",), ("openFPGALoader", "-b", "ice40_generic")),
        block_ram=True,
    ),
    "ulx3s": Board(
        title="ULX3S 25F",
        platform=("ulx3s", "ULX3S_25F_Platform"),
        device="ecp5",
        pass_led=("led", 2),
        fail_led=("led", 0),
        leds=("LED 2", "LED 0"),
        constraints="top.lpf",
        route_options=("--lpf", "top.lpf", "--textcfg", "routed"),
        pack=("ecppack", "--compress", "--input", "routed", "--bit", "bitstream"),
        suffix=".bit",
        programmers=(("openFPGALoader", "-b", "ulx3s"),),
        held_high=(("esp32", "gpio0"),),  # or the ESP32 may restart the board
    ),
    "tangnano9k": Board(
        title="Tang Nano 9K",
        platform=("tang_nano_9k", "TangNano9kPlatform"),
        device="gw1nr9",
        pass_led=("led", 2),
        fail_led=("led", 0),
        leds=("the LED on pin 13", "the LED on pin 10"),
        constraints="top.cst",
        route_options=("--vopt", "cst=top.cst", "--write", "routed"),
        pack=("gowin_pack", "-d", "GW1N-9C", "-o", "bitstream", "routed"),
        suffix=".fs",
        programmers=(("openFPGALoader", "-b", "tangnano9k"),),
        block_ram=True,
        led_attrs=(("IO_TYPE", "LVCMOS18"),),  # bank 3 runs at the 1.8 V of the chip's PSRAM
    ),
    "ecpix5": Board(
        title="ECPIX-5 45F",
        platform=("ecpix5", "ECPIX545Platform"),
        device="ecp5-5g-45",
        pass_led=("rgb_led", 0),
        fail_led=("rgb_led", 1),
        leds=("a green LED", "a red LED"),
        constraints="top.lpf",
        route_options=("--lpf", "top.lpf", "--textcfg", "routed"),
        pack=("ecppack", "--compress", "--input", "routed", "--bit", "bitstream"),
        suffix=".bit",
        programmers=(("openFPGALoader", "-b", "ecpix5"),),
        led_colours=("g", "r"),
    ),
}


def find_board(name: str) -> Board:
    """The board called `name` in `BOARDS`."""
    if name not in BOARDS:
        raise InputError(f"unknown board {name!r}", f"choose from {', '.join(BOARDS)}")
    return BOARDS[name]
