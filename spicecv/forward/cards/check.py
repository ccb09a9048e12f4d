"""What ngspice has to say about a card, before it is cut into segments."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from spicecv.circuit.ladder import Biases, Parasitics
from spicecv.circuit.mosfet import SegmentedMosfet, mosfet_lines
from spicecv.core.errors import InputError
from spicecv.core.units import listed
from spicecv.engines.ngspice import NgspiceEngine

_UNKNOWN = re.compile(r"(?:unrecognized|unknown) parameter \((\w+)\)", re.IGNORECASE)
_OF_THE_MODEL = re.compile(
    r"(warning|fatal):\s*(?!model issue|.*(?:gmin|stepping|singular|init file))(.+)", re.IGNORECASE
)
_MOST_SHOWN = 8


def check_card(engine: NgspiceEngine, mosfet: SegmentedMosfet, changed: Collection[str]) -> list[str]:
    """Warnings. A name in ``changed`` that BSIM4 does not know, or a value that it refuses, is an error."""
    card, whole = mosfet.card, replace(mosfet, segments=1, lumped_rii=False, parasitics=Parasitics())
    said = engine.complaints(mosfet_lines(whole, Biases.of_gate(np.zeros(1))))
    unknown = [name for name in dict.fromkeys(_UNKNOWN.findall("\n".join(said))) if name in card.values]
    bsim = f"BSIM {card.version or 4}"
    if misspelt := [name for name in unknown if name in changed]:
        raise InputError(f"--card-values: {bsim} has no parameter {listed(misspelt)}; check the spelling")
    remarks = {match[2].strip(" ."): match[1].lower() for line in said if (match := _OF_THE_MODEL.match(line.strip()))}
    if fatal := [text for text, kind in remarks.items() if kind == "fatal"]:
        refusal = f"model {card.name}: ngspice refuses it: {'; '.join(fatal[:_MOST_SHOWN])}. Correct the card"
        raise InputError(". ".join([refusal, *card.warnings[-1:]]))
    warnings = [*card.warnings, *(f"model {card.name}: ngspice warns: {text}" for text in list(remarks)[:_MOST_SHOWN])]
    if unknown:
        warnings.append(f"model {card.name}: ngspice's {bsim} ignores {', '.join(unknown)}")
    if card.values.get("igcmod") and "pigcd" not in card.values:
        warnings.append(f"model {card.name}: pigcd=1 was added, since the gate current misbehaves without it")
    return warnings
