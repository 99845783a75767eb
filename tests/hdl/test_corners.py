"""The corners of depths, lanes, cores and flags give Verilog that compiles and equals the model."""

import random
from dataclasses import replace
from itertools import cycle, product

import numpy as np
import pytest

from isonoise import Camera, DarkOffsets, Lut, SqrtCurve, equalize
from isonoise_hdl import CoreConfig
from isonoise_sim import simulate

KINDS = [
    {"core": core, "control": control}
    for core, control in product(["lut", "sqrt", "expand"], ["none", "axil"])
    if (core, control) != ("expand", "axil")
]


def corners():
    """Each kind of core at each corner of the depths. The other choices are drawn, from a seed."""
    draw = random.Random(11)
    for kind, bits, out_bits in product(KINDS, [8, 16], [4, 12]):
        # Many lanes of 4,096 words each add nothing but time.
        lanes = [1, 2] if out_bits == 12 and kind["core"] != "sqrt" else [1, 3, 15, 16]
        flags = {
            "lanes": draw.choice(lanes),
            "tag": draw.random() < 0.5,
            "bus_clock": kind["control"] == "axil" and draw.random() < 0.5,
            "block_ram": kind["core"] != "sqrt" and draw.random() < 0.5,
        }
        if kind["core"] == "sqrt":
            offset, b = draw.choice([0, 2**bits - 1, 85]), draw.choice([0, 255, 8])
            lut = SqrtCurve(
                offset, b, draw.choice([0, 1, 4]), bits=bits, out_bits=out_bits
            ).to_lut()
        else:
            levels = draw.choices(range(2**bits), k=draw.choice([1, 2**out_bits - 1]))
            lut = Lut.from_thresholds(sorted(levels), bits=bits, out_bits=out_bits)
        name = "-".join(map(str, [*kind.values(), bits, out_bits]))
        is_largest = (kind["core"], kind["control"], bits, out_bits) == ("lut", "axil", 16, 12)
        marks = [] if draw.random() < 0.05 or is_largest else [pytest.mark.slow]
        yield pytest.param(CoreConfig(lut, **kind, **flags), id=name, marks=marks)


def chains():
    """Each number of lanes once, on each kind of core in turn, with links drawn from a seed."""
    draw, rng = random.Random(13), np.random.default_rng(13)
    for lanes, kind in zip(range(1, 17), cycle(KINDS)):
        bits = draw.choice([8, 11, 16])
        lut = SqrtCurve(9, 2, bits=bits, out_bits=5).to_lut()
        if kind["core"] == "lut" and draw.random() < 0.7:
            saturation = draw.choice([2**bits - 1, 200])
            lut = Lut.from_thresholds(
                range(6, 190, 6), bits=bits, out_bits=5, saturation=saturation
            )
        config = CoreConfig(
            lut,
            **kind,
            lanes=lanes,
            tag=draw.random() < 0.5,
            bus_clock=kind["control"] != "none" and draw.random() < 0.5,
            block_ram=kind["core"] != "sqrt" and draw.random() < 0.5,
            input=draw.choice(["axis", "video", "video"]),
        )
        config = replace(config, package=("none", "vivado", "quartus")[lanes % 3])
        if config.reloadable and lanes > 6:
            config = replace(config, control="wishbone")
        if draw.random() < 0.6:
            slot = draw.choice([config.input_bits, config.input_bits + 1, 16, 32])
            config = replace(config, slot=slot, align=draw.choice(["lsb", "msb"]))
        if kind["core"] != "expand" and draw.random() < 0.8:
            columns, reach = draw.choice([1, lanes, lanes + 1, 50]), draw.choice([0, 40, 32767])
            values = rng.integers(-reach, reach, (2, columns), endpoint=True)
            config = replace(config, offsets=DarkOffsets(*values))
        name = "-".join(map(str, ["chain", lanes, config.core, config.control]))
        yield pytest.param(config, id=name, marks=[] if lanes in (2, 3) else [pytest.mark.slow])


def wide_and_direct():
    """The direct lookup at the corners of the depths and with each link, and over 16 lanes."""
    links = {"input": "video", "slot": 32, "align": "msb", "offsets": DarkOffsets([3, -2] * 20)}
    bus = {"control": "wishbone", "bus_clock": True, "tag": True, "package": "vivado"}
    for bits, out_bits, lanes, flags in (
        (8, 4, 32, links | bus),
        (8, 12, 1, {"control": "axil"}),
        (16, 4, 17, {"block_ram": True}),
        (16, 12, 2, {"control": "axil"}),
        (12, 8, 3, links),
    ):
        lut = equalize(Camera(0.5, 2, 20, bits=bits), out_bits=out_bits)
        config = CoreConfig(lut, lanes=lanes, lookup="direct", **flags)
        marks = [] if lanes == 3 else [pytest.mark.slow]
        yield pytest.param(config, id=f"direct-{bits}-{out_bits}", marks=marks)
    lut = SqrtCurve(9, 2, bits=16, out_bits=5).to_lut()
    for core, lanes, flags in (("lut", 31, bus), ("sqrt", 32, {"slot": 32}), ("expand", 32, {})):
        config = CoreConfig(lut, core, lanes, **flags)
        yield pytest.param(config, id=f"wide-{core}", marks=pytest.mark.slow)


@pytest.mark.parametrize("config", [*corners(), *chains(), *wide_and_direct()])
def test_corner(config, tool):
    tool("iverilog")
    top = 2**config.input_bits - 1
    frame = np.random.default_rng(1).integers(top, size=(3, config.width or 50), endpoint=True)
    frame.flat[:2] = 0, top
    done = simulate(frame, config, "icarus")
    assert done.passed and done.latency == config.latency
