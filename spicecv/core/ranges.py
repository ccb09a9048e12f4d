"""How a user writes a range of readings, and single ones."""

import math
import re
from typing import NamedTuple, TypeAlias

from spicecv.core.options import to_count, to_list, to_number

Range: TypeAlias = tuple[float, float]


def to_range(value: object, unit: str) -> Range:
    """``low:high``, or a pair. An end that is left blank is open."""
    ends = value.split(":") if isinstance(value, str) else to_list(value)
    if len(ends) != 2:
        raise ValueError(f"{value!r} must be low:high, such as {'1kHz:1MHz' if unit == 'Hz' else '-2:1.5'}")
    low, high = (
        far if end in (None, far) or not str(end).strip() else to_number(end, unit)
        for end, far in zip(ends, (-math.inf, math.inf), strict=True)
    )
    return min(low, high), max(low, high)


class Exclusion(NamedTuple):
    """Written ``BIAS@FREQUENCY#SWEEP``. The first two may be ranges, and what is left out matches every reading."""

    vg: Range | None
    frequency: Range | None
    sweep: int | None

    @classmethod
    def parse(cls, text: str) -> "Exclusion":
        place, _, sweep = text.partition("#")
        bias, _, frequency = place.partition("@")
        if re.search("hz", bias, re.IGNORECASE) and not frequency:
            bias, frequency = "", bias
        if not (bias + frequency + sweep).strip():
            raise ValueError(f"{text!r} names no reading; write a bias, a range, or bias@frequency, such as 0.5@1kHz")
        vg, hertz = (
            to_range(part if ":" in part else [part, part], unit) if part.strip() else None
            for part, unit in ((bias, "V"), (frequency, "Hz"))
        )
        return cls(vg, hertz, to_count(sweep, 10**6) if sweep else None)


def to_exclusions(value: object) -> tuple[str, ...]:
    texts = tuple(str(each).strip() for each in to_list(value))
    for text in texts:
        Exclusion.parse(text)
    return texts
