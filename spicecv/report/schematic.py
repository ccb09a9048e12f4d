"""Parts in series and in parallel, drawn from left to right as SVG."""

from dataclasses import dataclass
from html import escape
from typing import NamedTuple

from spicecv.report.typography import typeset

# In pixels. A symbol is 40 wide, about the origin.
_SYMBOLS = {
    "R": "M-20 0l3-7 7 14 7-14 7 14 7-14 6 14 3-7",
    "C": "M-20 0h16m0-12v24m8 0v-24m0 12h16",
    "varying C": "M-20 0h16m0-12v24m8 0v-24m0 12h16M-13 12l26-24m-7 1l7-1-2 7",
    "L": "M-20 0" + "a5 7 0 0 1 10 0" * 4,
}
_LETTER, _ABOVE, _BELOW, _GAP, _TERMINAL = 6.9, 34, 36, 14, 50
_STYLE = (
    "path,circle,rect{fill:none;stroke:#22303c;stroke-width:1.5;stroke-linejoin:round}"
    "rect{stroke:#0072B2;stroke-width:1;stroke-dasharray:4 3}"
    "text{font:12px system-ui,sans-serif;text-anchor:middle;fill:#55616d}.value{font-weight:600;fill:#14202b}"
)


class Drawing(NamedTuple):
    """Its wire enters at the origin, and leaves at ``width``."""

    svg: str
    width: float
    above: float
    below: float

    def at(self, x: float, y: float = 0) -> str:
        return f'<g transform="translate({x:g} {y:g})">{self.svg}</g>'


def _text(words: str, x: float, y: float, kind: str = "name") -> str:
    return f'<text class="{kind}" x="{x:g}" y="{y:g}">{escape(typeset(words))}</text>'


@dataclass(frozen=True)
class Part:
    symbol: str
    name: str
    value: str = ""

    def drawn(self) -> Drawing:
        width = max(70, _LETTER * max(len(self.name), len(typeset(self.value))) + 2 * _GAP)
        middle = width / 2
        wires = f'<path d="M0 0H{middle - 20:g}m40 0H{width:g}"/>'
        symbol = f'<path transform="translate({middle:g})" d="{_SYMBOLS[self.symbol]}"/>'
        words = _text(self.name, middle, -18) + _text(self.value, middle, 27, "value")
        return Drawing(wires + symbol + words, width, _ABOVE, _BELOW if self.value else _GAP + 4)


def in_series(*parts: Part | Drawing | None) -> Drawing:
    drawn = _present(parts)
    starts = [sum(each.width for each in drawn[:k]) for k in range(len(drawn) + 1)]
    svg = "".join(each.at(x) for each, x in zip(drawn, starts, strict=False))
    return Drawing(svg, starts[-1], max(each.above for each in drawn), max(each.below for each in drawn))


def in_parallel(*parts: Part | Drawing | None) -> Drawing:
    """The first lies on the wire, and the others below it."""
    drawn = _present(parts)
    if len(drawn) == 1:
        return drawn[0]
    width, y, svg = max(each.width for each in drawn) + 2 * _GAP, 0.0, ""
    for before, each in zip([None, *drawn], drawn, strict=False):
        y += before.below + each.above if before else 0
        left, edge = (width - each.width) / 2, _GAP if before else 0
        svg += each.at(left, y) + f'<path d="M{edge} {y:g}H{left:g}m{each.width:g} 0H{width - edge:g}"/>'
    return Drawing(
        f'{svg}<path d="M{_GAP} 0V{y:g}M{width - _GAP:g} 0V{y:g}"/>', width, drawn[0].above, y + drawn[-1].below
    )


def framed(inside: Drawing, caption: str) -> Drawing:
    width, top = inside.width + 2 * _GAP, inside.above + 4
    frame = f'<rect x="7" y="{-top:g}" width="{width - _GAP:g}" height="{top + inside.below:g}" rx="6"/>'
    wires = f'<path d="M0 0H{_GAP}m{inside.width:g} 0H{width:g}"/>'
    return Drawing(
        frame + wires + inside.at(_GAP) + _text(caption, width / 2, -top - 6), width, top + 22, inside.below + 4
    )


def _present(parts: tuple[Part | Drawing | None, ...]) -> list[Drawing]:
    return [each.drawn() if isinstance(each, Part) else each for each in parts if each]


def svg_of(circuit: Drawing, left: str, right: str) -> str:
    width, height = circuit.width + 2 * _TERMINAL, circuit.above + circuit.below + 8
    ends = "".join(
        f'<circle cx="{x:g}" r="4"/><path d="M{x + 4 * inward:g} 0h{(_TERMINAL / 2 - 4) * inward:g}"/>'
        + _text(name, x, -12)
        for x, inward, name in ((_TERMINAL / 2, 1, left), (width - _TERMINAL / 2, -1, right))
    )
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width:.0f}" height="{height:.0f}" '
        f'viewBox="0 {-circuit.above - 4:g} {width:g} {height:g}">'
        f"<style>{_STYLE}</style>{circuit.at(_TERMINAL)}{ends}</svg>"
    )
