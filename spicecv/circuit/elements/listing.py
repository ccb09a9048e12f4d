"""Every element that a fit knows, in order from the semiconductor out to the meter."""

from collections.abc import Collection

from spicecv.circuit.elements.back_contact import BACK_CONTACT
from spicecv.circuit.elements.border_traps import BORDER_TRAPS
from spicecv.circuit.elements.cable import CABLE
from spicecv.circuit.elements.dielectric import DIELECTRIC, LOSSY_DIELECTRIC
from spicecv.circuit.elements.element import Element, Lead
from spicecv.circuit.elements.interface_traps import INTERFACE_TRAPS, ONE_LEVEL
from spicecv.circuit.elements.leakage import DRIFTING_LEAKAGE, LEAKAGE
from spicecv.circuit.elements.majority_carriers import MAJORITY_CARRIERS
from spicecv.circuit.elements.minority_carriers import MINORITY_CARRIERS
from spicecv.circuit.elements.resistance import GATE_RESISTANCE, SERIES_RESISTANCE
from spicecv.circuit.elements.stray import STRAY

DEVICE: tuple[Element, ...] = (
    *(MAJORITY_CARRIERS, INTERFACE_TRAPS, ONE_LEVEL, MINORITY_CARRIERS),
    *(DIELECTRIC, LOSSY_DIELECTRIC, BORDER_TRAPS),
    *(LEAKAGE, DRIFTING_LEAKAGE),
)
LEADS: tuple[Lead, ...] = (BACK_CONTACT, GATE_RESISTANCE, SERIES_RESISTANCE, CABLE, STRAY)


def device_with(names: Collection[str]) -> tuple[Element, ...]:
    """The named elements, and those that every capacitor has unless one of these replaces them."""
    replaced = {each.replaces for each in DEVICE if each.name in names}
    return tuple(each for each in DEVICE if each.name in names or (each.always and each.name not in replaced))


def lead_units() -> dict[str, str]:
    """The name and the unit of every lead's values."""
    return {value.name: value.unit for each in LEADS for value in each.values}
