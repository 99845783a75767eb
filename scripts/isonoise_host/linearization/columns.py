"""Which column of a sweep table holds what, going by the header."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from isonoise.errors import Advice, InputError, Parameter
from isonoise.estimation.frames.planes import COLOURS, MONO

from ..files.typed import words_of

__all__: list[str] = []

NAME_THEM = Advice("name the columns in order, as in ", Parameter("columns", "exposure,level"))

_DARK = r"\w*dark\w*|dunkel\w*|black|bias|offset"
_CHANNEL = r"mono|r|g|b|g[12rb]|red|green\d?|blue|(?:ch|channel|band) ?\d+|\d+ ?nm"
# The first that matches a header's words decides. u_p, u_y and s2_y are EMVA 1288's symbols.
_KINDS = {
    "other": r"s2|var|variance|varianz|sigma|std\w*|stdev|sd|noise|snr|err\w*|min\w*|max\w*|"
    r"temp\w*|date|stamp|timestamp|index|step|nr|no|id|gain|file\w*|notes?|comments?|"
    r"dark (?:current|exposure|time)|dunkelstrom",
    "dark": _DARK,
    "photons": r"m?u p|photon\w*|irradiation",
    "exposure": r"t|texp|exp|expos\w*|exptime|\w*time|integration\w*|shutter|belichtung\w*|"
    r"[mun]s|s|seconds",
    "level": r"m?u y|mean\w*|level|signal|response|gr[ae]y\w*|grauwert|mittelwert|value|average|"
    rf"avg|dn|adu|counts?|{_CHANNEL}",
    "raw": r"raw|roh\w*",
}
# A level from which the dark level was taken, and one that says that it was not.
_NET = (
    rf"net|netto|(?:{_DARK})(?: level| frame)? ?(?:corr|korr|sub|remov|abge|free|comp)\w*|"
    rf"(?:minus|less|without|w o|no|above|over|ohne|corrected for|excl\w*) (?:m?u )?(?:{_DARK})|"
    r"(?:background|bg|baseline) (?:corr|sub)\w*"
)
_GROSS = rf"(?:incl\w*|inkl\w*|with|plus|mit) (?:{_DARK})"
# Worked out from the levels, or about something else. It counts only if no plain level is there.
_DERIVED = (
    r"corr\w*|korr\w*|ideal|fit\w*|expected|predicted|linear\w*|norm\w*|rel|relative|resid\w*|"
    r"dev\w*|diff\w*|delta|sat|saturat\w*|light|lamp|led|electrons?|percent|pixel count"
)
# What is left of a header without these words names its channel.
_FILLER = rf"{_NET}|{_GROSS}|m?u|y|mean|level|signal|response|value|average|avg|dn|adu|counts?|in|"
_SHORT = dict(zip("rgb", COLOURS, strict=True))


@dataclass(frozen=True)
class Columns:
    """Where the light is, and each channel's level and dark level.

    With `is_net` the levels are counted from the dark level, and not from 0.
    """

    light: int
    light_name: str
    levels: dict[str, int]
    darks: dict[str, int]
    is_net: bool

    @property
    def used(self) -> list[int]:
        return sorted({self.light, *self.levels.values(), *self.darks.values()})


def is_header(cells: Sequence[str]) -> bool:
    kinds = [_kind(cell) for cell in cells]
    return bool({"photons", "exposure"} & set(kinds)) and sum(map(bool, cells)) > 1


def may_be_exposure_and_level(first: str, second: str) -> bool:
    """Whether two names, of which none says "exposure", allow the usual order."""
    return _kind(second) == "level" or (
        _kind(second) in (None, "derived") and _kind(first) != "level"
    )


def find_columns(names: Sequence[str]) -> Columns:
    """Photon counts are preferred to exposure times, since they follow a lamp that drifts."""
    kinds = [_kind(name) for name in names]

    def of_kind(kind: str | None) -> list[int]:
        return [at for at, found in enumerate(kinds) if found == kind and _words(names[at])]

    def both(places: list[int], meaning: str) -> InputError:
        first, second = (repr(names[at][:30]) for at in places[:2])
        return InputError(f"both {first} and {second} may be the {meaning}", NAME_THEM)

    lights = of_kind("photons") or of_kind("exposure")
    # "time" beside "exposure" is the clock's.
    lights = [at for at in lights if _words(names[at]) != "time"] or lights
    if not lights:
        raise InputError("no column is named as exposure", NAME_THEM)
    if len(lights) > 1:
        raise both(lights, "exposure")
    levels = next(filter(None, map(of_kind, ("level", "raw", "net", "derived", None))), [])
    if not levels:
        raise InputError("no column is named as a level or a mean in DN", NAME_THEM)

    channels = {_channel(names[at]) or _words(names[at]): at for at in levels}
    if len(channels) < len(levels):
        raise InputError("two columns of levels have the same name", NAME_THEM)
    # Beside a plain "mean", another column of levels must be a colour or a band.
    unsure = [at for at in levels if not _has(_CHANNEL, _words(names[at]))]
    if len(unsure) > 1 and not all(_channel(names[at]) for at in unsure):
        raise both(unsure, "level")
    darks = {_channel(names[at]): at for at in of_kind("dark")}
    if len(darks) < len(of_kind("dark")) or (len(darks) > 1 and set(darks) != set(channels)):
        raise InputError("the dark columns do not match the columns of levels", NAME_THEM)
    is_net = kinds[levels[0]] == "net"
    if is_net and not darks:
        raise InputError(
            f"{names[levels[0]][:30]!r} leaves out the dark level, and no column gives it",
            Advice("add one or, if the dark level is 0, ", NAME_THEM),
        )
    if len(darks) == 1:
        darks = dict.fromkeys(channels, *darks.values())
    if len(channels) == 1:
        channels, darks = {MONO: levels[0]}, dict(zip([MONO], darks.values(), strict=False))
    light_name = "photons" if of_kind("photons") else "exposure"
    return Columns(lights[0], light_name, channels, darks, is_net)


def _words(name: str) -> str:
    """Without the unit in brackets."""
    name = re.sub(r"(?i)[(\[{](?!dark[)\]}]).*?[)\]}]", " ", name[:200])
    return words_of(re.sub(r"\s[-\u2013]\s|\u2212", " minus ", name) if _is_net(name) else name)


def _is_net(name: str) -> bool:
    is_difference = re.search(rf"(?i)\S(\s[-\u2013]\s|\s?\u2212\s?)({_DARK})", name[:200])
    return bool(is_difference) or _has(_NET, words_of(name))


def _kind(name: str) -> str | None:
    if _is_net(name):
        return "other" if _has(r"noise|std\w*|var\w*|sigma", words_of(name)) else "net"
    words = re.sub(rf"\b(?:{_GROSS})\b", "level", _words(name))
    kind = next((kind for kind, key in _KINDS.items() if _has(key, words)), None)
    if kind in ("level", "dark") and re.search(r"[(\[{](%|e-?|electrons|m?V)[)\]}]", name):
        return "other"
    return "derived" if kind == "level" and _has(_DERIVED, words) else kind


def _has(key: str, words: str) -> bool:
    return re.search(rf"\b(?:{key})\b", words) is not None


def _channel(name: str) -> str:
    rest = "-".join(re.sub(rf"\b(?:{_FILLER}{_DARK})\b", " ", _words(name)).split())
    return _SHORT.get(rest, rest)
