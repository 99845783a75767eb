"""What an engineer needs to know to accept a table, for every command that makes one."""

from typing import Any

from isonoise import DirectLookup, Lut, predict

Rows = list[tuple[str, object]]

_NOISE_LOST_PERCENT = -25


def summarize(lut: Lut) -> tuple[dict[str, Any], Rows]:
    """A table's parameters and predicted losses, for `--json` and for people."""
    low, high = lut.level_range
    result: dict[str, Any] = {
        "curve": lut.curve,
        **lut.parameters,
        "bits": lut.bits,
        "out_bits": lut.out_bits,
        "codes_used": lut.codes_used,
        "top_code": lut.top_code,
        "clips_below": low,
        "clips_above": high,
        "checksum": lut.checksum,
    }
    rows: Rows = []
    if camera := lut.camera:
        result |= {name: getattr(camera, name) for name in ("gain", "dark_noise", "dark_level")}
        model = (
            f"gain {camera.gain:.4g} DN/e-, dark noise {camera.dark_noise:.4g} DN, "
            f"dark level {camera.dark_level:.6g} DN"
        )
        rows.append(("camera", f"{camera.name}: {model}" if camera.name else model))
    rows.append(("table", f"{lut.bits} -> {lut.out_bits} bits, {_describe_curve(lut)}"))
    if lut.sigma_h is not None:
        rows.append(("sigma_h", f"{lut.sigma_h:.4f}"))
    rows.append(("codes used", f"{lut.codes_used} of {2**lut.out_bits}, top code {lut.top_code}"))
    if lut.noise:
        predicted = predict(lut).summary()
        result |= predicted
        bias = f"{predicted['worst_bias']:.4f} sigma as float"
        if not lut.needs_float:
            bias += f", {predicted['worst_bias_integer']:.4f} sigma as integers"
        else:
            bias += "; the linear values pass 65535, so decode with --dtype float32"
        rows += [("added noise", describe_added_noise(predicted)), ("worst bias", bias)]
    if lut.saturation is not None:
        rows.append(("saturation", f"code {lut.top_code}, for {lut.saturation} DN and above"))
    ends = [f"below {low} DN"] if low > 0 else []
    if high < (lut.saturation or 2**lut.bits - 1):
        ends.append(f"above {high} DN")
    misfit = DirectLookup(lut.bits, lut.out_bits).misfit(lut)
    result |= {"fits_direct": misfit is None, "direct_misfit": misfit}
    fit = f"does not fit the direct lookup: {misfit}" if misfit else "fits the direct lookup"
    rows += [
        ("clips", " and ".join(ends) or "nothing"),
        ("lookup", fit),
        ("checksum", lut.checksum),
    ]
    return result, rows


def describe_added_noise(summary: dict[str, float]) -> str:
    typical, dark, worst, least = (
        summary[f"added_noise{kind}_percent"] for kind in ("", "_dark", "_worst", "_least")
    )
    # Less noise than before is no gain: the codes are then too coarse to follow the signal.
    if least < _NOISE_LOST_PERCENT:
        return f"up to {worst:.1f} %, and at some levels noise and signal vanish inside one code"
    return f"{typical:z.1f} % typical, {dark:z.1f} % in the dark, {worst:z.1f} % at worst"


def _describe_curve(lut: Lut) -> str:
    if lut.curve == "sqrt":
        shape = "offset {offset}, b {b}, frac-bits {frac_bits}".format(**lut.parameters)
        return f"square-root curve (Eq. 26) with {shape}"
    curve = "imported"
    if lut.curve == "equalize":
        curve = "Eq. 21" if lut.camera else "Eq. 6 on the measured variance"
    elif lut.curve == "optimal":
        curve = "optimal curve"
    elif lut.curve == "knots":
        curve = f"interpolated between {len(lut.parameters['knot_levels'])} knots"
    return f"{curve}, linearizing" if lut.linearizes else curve
