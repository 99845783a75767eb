"""How many tables of each kind fit the direct lookup.

    scripts/benchmark direct [CAMERAS]

The cameras are seeded: at 16 bits, gains of 0.5 to 16 DN/e- and read noise of 0.5 to 10 e-. At
other depths they keep their full well in electrons. Each table that fits is checked at every level.
"""

import sys
from collections.abc import Callable

import numpy as np

from isonoise import (
    Camera,
    DirectLookup,
    Knots,
    Lut,
    SqrtCurve,
    catalog,
    equalize,
    even_levels,
    minimize_bias,
)

SLOW_SHARE = 10  # the optimal curve takes seconds, so it gets every tenth camera


def cameras(count: int, bits: int) -> list[Camera]:
    draws = np.random.default_rng(1).random((count, 3))
    made = []
    for gain, noise, dark in zip(
        0.5 * 32 ** draws[:, 0], 0.5 * 20 ** draws[:, 1], draws[:, 2], strict=True
    ):
        scale = 2.0 ** (bits - 16)
        dark_noise = max(gain * noise * scale, 0.29)  # no less than rounding gives
        made.append(
            Camera(gain * scale, dark_noise, 8 * dark_noise + 2000 * dark * scale, bits=bits)
        )
    return made


def bent(camera: Camera) -> Lut:
    """For a sensor whose response falls 10 % short at full scale."""
    raw = np.arange(2.0**camera.bits)
    signal = np.maximum(raw - camera.dark_level, 0)
    return equalize(camera, linearization=raw + 0.1 * signal**2 / 2**camera.bits)


def coarse(camera: Camera) -> Lut:
    return Knots.fit(equalize(camera), even_levels(17, camera.bits)).to_lut()


def up_to(share: float) -> Callable[[Camera], Lut]:
    return lambda camera: equalize(camera, max_level=share * 2**camera.bits)


def to(out_bits: int) -> Callable[[Camera], Lut]:
    return lambda camera: equalize(camera, out_bits=out_bits)


KINDS: list[tuple[str, int, Callable[[Camera], Lut]]] = [
    *((f"{a} -> {b} bits", a, to(b)) for a, b in ((16, 8), (14, 8), (12, 8), (10, 8))),
    *((f"{a} -> {b} bits", a, to(b)) for a, b in ((16, 10), (12, 10), (8, 6))),
    ("--saturation 60000", 16, lambda camera: equalize(camera, saturation=60000)),
    ("--curve optimal", 16, lambda camera: minimize_bias(equalize(camera))),
    ("--curve optimal, 12 bits", 12, lambda camera: minimize_bias(equalize(camera))),
    ("--linearize", 16, bent),
    *((f"--sigma-h {s}", 16, lambda camera, s=s: equalize(camera, s)) for s in (0.5, 0.67, 1)),
    *((f"--max-level {share} of full scale", 16, up_to(share)) for share in (0.5, 0.25, 0.125)),
    *(
        (f"--curve sqrt, {n} bits", n, lambda c: SqrtCurve.fit(c).to_lut())
        for n in (16, 14, 12, 10)
    ),
    ("--knots 17", 16, coarse),
]


def fits(lut: Lut) -> bool:
    lookup = DirectLookup(lut.bits, lut.out_bits)
    if lookup.misfit(lut):
        return False
    if not np.array_equal(lookup.encode(lut, np.arange(2**lut.bits)), lut.forward):
        raise SystemExit(f"error: the direct lookup gives wrong codes for {lut}")
    return True


def main() -> None:
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 200
    print("| Table | Fit |\n|---|--:|")
    presets = [fits(equalize(camera)) for camera in catalog.PRESETS.values()]
    print(f"| Presets | {sum(presets)} of {len(presets)} |")
    for name, bits, make in KINDS:
        chosen = cameras(count, bits)[:: SLOW_SHARE if "optimal" in name else 1]
        print(f"| {name} | {sum(fits(make(c)) for c in chosen)} of {len(chosen)} |", flush=True)


if __name__ == "__main__":
    main()
