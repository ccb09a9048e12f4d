"""What a file's name suggests. It fills only gaps, and never in silence."""

import os
import re
from contextlib import suppress

from spicecv.core.units import parse_quantity

# Only spellings that mark micrometres, with u or p for the point: a bare W1000 could be any unit.
_SIZE = r"(\d{1,4}[pu]\d{0,4}u?)"
_USUAL_KILOHERTZ = (1, 2, 5, 10, 20, 30, 40, 50, 100, 200, 250, 400, 500, 600, 700, 750, 800, 900)
_HOTTEST = 500  # kelvin
_GATE_BIAS = (
    r"(?<![a-z])(?:vgs?|bias|v)[_= ]?(-|m|n|neg|\+|p)?(\d{1,4})(?:[.pv](\d{1,6}))?(mv)?(?![\d])",
    r"(?<![a-z\d.])(-|m|n|neg|\+|p)?(\d{1,4})(?:[.p](\d{1,6}))?(mv|v)(?![a-z\d])",
)


def gate_bias_in(file: str) -> float | None:
    """From names such as ``dut_Vg-0p5``, ``vg=0.25V`` and ``cap_m300mV``."""
    stem = os.path.splitext(os.path.basename(file))[0].lower()
    for pattern in _GATE_BIAS:
        if len(found := re.findall(pattern, stem)) == 1:
            sign, whole, fraction, unit = found[0]
            volts = float(f"{whole}.{fraction or 0}e{-3 if unit == 'mv' else 0}")
            return 0.0 - volts if sign in ("-", "m", "n", "neg") else volts
    return None


def conditions_in(file: str, is_ac: bool) -> dict[str, float]:
    """By role, from names such as ``nfet_w7u_l0p15u``, ``idvg_Vd-0V05_T300K`` and ``cap_500K``."""
    name, found = os.path.basename(file), {}
    for role, pattern in (("vd", r"V[dD]"), ("vb", r"V[bB]")):
        if match := re.search(pattern + r"s?(-?\d{1,3})[Vp](\d{1,6})", name):
            found[role] = float(f"{match[1]}.{match[2]}")
    sizes = (rf"(?<![a-z])w{_SIZE}_l{_SIZE}(?![a-z\d])", rf"(?<![a-z\d]){_SIZE}_by_{_SIZE}(?![a-z\d])")
    if match := next(filter(None, (re.search(each, name, re.IGNORECASE) for each in sizes)), None):
        copies = re.match(r"_m([1-9]\d{0,5})", name[match.end() :])
        width, length = (float(re.sub("[pu]", ".", text.lower().rstrip("u")) + "e-6") for text in match.groups())
        if width and length:
            found |= {"width": width * (int(copies[1]) if copies else 1), "length": length}
    if is_ac and len(hertz := re.findall(r"(?<![\d.])(\d{1,7}(?:[.p]\d{1,3})? ?[kmg]?hz)", name, re.IGNORECASE)) == 1:
        with suppress(ValueError):
            found["frequency"] = parse_quantity(hertz[0].lower().replace("p", ".").replace("mhz", "MHz"), "Hz")
    if match := re.search(r"[_~ -](T?)(\d{1,3})([Kk])(?![A-Za-z])", name):
        number, may_be_kilohertz = int(match[2]), is_ac and not match[1] and "frequency" not in found
        if may_be_kilohertz and (number in _USUAL_KILOHERTZ or match[3] == "k"):
            found["frequency"] = 1e3 * number
        elif match[3] == "K" and (match[1] or number < _HOTTEST):
            found["temperature"] = float(number)
    return {role: value for role, value in found.items() if value or role in ("vd", "vb")}
