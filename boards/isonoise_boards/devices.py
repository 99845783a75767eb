"""The FPGAs that designs are synthesized for: how to call their tools and count their cells."""

from dataclasses import dataclass

from isonoise import InputError

__all__ = ["DEVICES", "Device", "Family", "find_device"]


@dataclass(frozen=True)
class Family:
    """What the devices of one architecture share.

    The four tables map a pattern of Yosys cell types to the number of resources one such cell
    takes. `logic_cells` names the sites that nextpnr counts as logic.
    """

    synth: str
    luts: dict[str, int]
    flip_flops: dict[str, int]
    block_rams: dict[str, int]
    multipliers: dict[str, int]
    nextpnr: str | None = None
    logic_cells: tuple[str, ...] = ()


@dataclass(frozen=True)
class Device:
    """One FPGA, and the options that select it in nextpnr."""

    title: str
    family: Family
    nextpnr_options: tuple[str, ...] = ()


_ICE40 = Family(
    synth="synth_ice40",
    luts={"SB_LUT4": 1},
    flip_flops={"SB_DFF.*": 1},
    block_rams={"SB_RAM40_4K.*|SB_SPRAM256KA": 1},
    multipliers={"SB_MAC16": 1},
    nextpnr="nextpnr-ice40",
    logic_cells=("ICESTORM_LC",),
)
_ECP5 = Family(
    synth="synth_ecp5",
    # As nextpnr counts them: a 16 x 4 RAM takes four LUTs, and its write port blocks two more.
    luts={"LUT4": 1, "CCU2C": 2, "TRELLIS_DPR16X4": 6},
    flip_flops={"TRELLIS_FF": 1},
    block_rams={"DP16KD|PDPW16KD": 1},
    multipliers={"MULT18X18D": 1},
    nextpnr="nextpnr-ecp5",
    logic_cells=("TRELLIS_COMB",),
)
_GOWIN = Family(
    synth="synth_gowin",
    luts={"LUT[1-4]|ALU": 1, "RAM16S.*": 6},
    flip_flops={"DFF.*": 1},
    block_rams={"(SP|SDP|DP|pROM)(X9)?B?": 1},
    multipliers={"MULT.*": 1},
    nextpnr="nextpnr-himbaechel-gowin",
    logic_cells=("LUT4",),
)
_XILINX_7 = Family(
    synth="synth_xilinx -family xc7 -flatten -noiopad",
    luts={
        "LUT[1-6]|INV|SRL16E|SRLC32E|RAM(32|64)X1S": 1,
        "RAM(32|64)X1D|RAM128X1S": 2,
        "RAM(32|64)M|RAM128X1D|RAM256X1S": 4,
    },
    flip_flops={"FD[RSCP]E(_1)?": 1},
    block_rams={"RAMB18E1": 1, "RAMB36E1": 2},
    multipliers={"DSP48E1": 1},
)

DEVICES = {
    "hx8k": Device("iCE40 HX8K", _ICE40, ("--hx8k", "--package", "ct256")),
    "up5k": Device("iCE40 UP5K", _ICE40, ("--up5k", "--package", "sg48")),
    "ecp5": Device("ECP5 LFE5U-25F-6", _ECP5, ("--25k", "--speed", "6", "--package", "CABGA381")),
    "ecp5-45": Device(
        "ECP5 LFE5U-45F-6", _ECP5, ("--45k", "--speed", "6", "--package", "CABGA381")
    ),
    "ecp5-5g-45": Device(
        "ECP5 LFE5UM5G-45F-8", _ECP5, ("--um5g-45k", "--speed", "8", "--package", "CABGA554")
    ),
    "gw1nr9": Device(
        "Gowin GW1NR-9C", _GOWIN, ("--device", "GW1NR-LV9QN88PC6/I5", "--vopt", "family=GW1N-9C")
    ),
    "xc7": Device("Xilinx 7-series", _XILINX_7),
}


def find_device(name: str) -> Device:
    """The device called `name` in `DEVICES`."""
    if name not in DEVICES:
        raise InputError(f"unknown device {name!r}", f"choose from {', '.join(DEVICES)}")
    return DEVICES[name]
