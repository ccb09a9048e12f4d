"""Lee's macro model: a BSIM4 transistor cut into N along its length, or left whole with Rii at its gate.

Each segment is the whole transistor, at its full length, counted 1/N times, with N^2 times the mobility.
Its charge and tunnelling are then 1/N and its conductance N times the whole, while the length offset,
threshold roll-off and size bins stay those of the real length. What sits at the ends (overlaps, junctions,
edge tunnelling) is taken out of the segments and put once in a transistor that has no channel.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from spicecv.circuit import netlist
from spicecv.circuit.card import Card
from spicecv.circuit.ladder import Biases, Parasitics

_AT_THE_ENDS = (
    *("cgso", "cgdo", "cgbo", "cgsl", "cgdl", "cf", "dlcig", "dlcigd", "agidl", "agisl"),
    *("cjs", "cjd", "cjsws", "cjswd", "cjswgs", "cjswgd", "jss", "jsd", "jsws", "jswd", "jswgs", "jswgd"),
)
# BSIM4's own values, for the parameters that have to be scaled even when a card leaves them out.
_DEFAULTS = {"vsat": 8e4, "at": 3.3e4, "rdsw": 200.0, "rsw": 100.0, "rdw": 100.0}
_DEFAULT_MOBILITY = {"nmos": 0.067, "pmos": 0.025}
_LOW_FIELD_VOLTS = 0.2
_BINS = ("", "l", "w", "p")


@dataclass(frozen=True)
class SegmentedMosfet:
    card: Card
    width: float
    length: float
    parasitics: Parasitics
    segments: int
    senses_body: bool = False
    lumped_rii: bool = False  # one transistor, behind a resistor "rii" that the engine sets at each bias
    temperature: float = 300.15

    def bare(self) -> "SegmentedMosfet":
        """The transistor in one piece, with no tunnelling and nothing around it."""
        card = self.card.with_values({"igcmod": 0, "igbmod": 0})
        return replace(self, card=card, parasitics=Parasitics(), segments=1, lumped_rii=False)


def _scaled(values: dict[str, float], factor: float, *names: str) -> dict[str, float]:
    """``values`` with these parameters, and their size-bin terms, multiplied."""
    keys = {prefix + name for name in names for prefix in _BINS}
    return {key: value * factor if key in keys else value for key, value in values.items()}


def _whole(card: Card) -> dict[str, float]:
    values = {**_DEFAULTS, "u0": _DEFAULT_MOBILITY[card.type], **card.values, "version": 4.8}
    # Without pigcd, BSIM4's partition of the gate current misbehaves at zero drain bias.
    values.setdefault("pigcd", 1.0)
    return values


def _segment(card: Card, count: int, at_source: bool, at_drain: bool, high_field: bool) -> dict[str, float]:
    values = _whole(card)
    # A u0 above 1 is read as cm2/Vs, so give it that way whatever the card did.
    values = _scaled(values, count**2 * (1e4 if values["u0"] <= 1 else 1), "u0")
    # N keeps velocity saturation, but BSIM4's smoothing of Vds then takes some conductance from every segment.
    # N^2 gives the whole transistor's conductance exactly, which is what matters at low field.
    values = _scaled(values, count if high_field else count**2, "vsat", "at")
    values = _scaled(values, 0, *_AT_THE_ENDS) | dict.fromkeys(_AT_THE_ENDS, 0.0) | {"rgatemod": 0, "rbodymod": 0}
    if values.get("rdsmod") == 1 and (at_source or at_drain):
        values = _scaled(values, at_source / count, "rsw", "rswmin")
        return _scaled(_scaled(values, at_drain / count, "rdw", "rdwmin"), 1 / count, "prt")
    share = (at_source + at_drain) / 2 if values.get("rdsmod", 0) == 0 else 0
    return _scaled(values, share / count, "rdsw", "rdswmin", "prt") | {"rdsmod": 0}


def _ends(card: Card) -> dict[str, float]:
    values = _scaled(_whole(card), 1e-12 if card.values.get("u0", 0) <= 1 else 1e-16, "u0")
    # A negative xpart turns the intrinsic charge off, and a huge barrier the tunnelling into the channel.
    no_channel = {"xpart": -1.0, "aigc": 10.0, "igbmod": 0, "alpha0": 0.0, "alpha1": 0.0}
    return values | no_channel | {"rgatemod": 0, "rbodymod": 0}


def _electrode_resistance(mosfet: SegmentedMosfet) -> float:
    """The card's own gate resistance, which BSIM4 would otherwise put into every segment."""
    get = mosfet.card.values.get
    if get("rgatemod", 0) not in (1, 2, 3):
        return 0.0
    contacts = get("ngcon", 1.0) or 1.0
    span = get("xgw", 0.0) + (mosfet.width + get("xw", 0.0) - 2 * get("dwj", get("wint", 0.0))) / (3 * contacts)
    return get("rshg", 0.1) * span / (contacts * (mosfet.length + get("xl", 0.0) - get("xgl", 0.0)))


def model_lines(name: str, type: str, values: Mapping[str, float]) -> list[str]:
    pairs = [f"{key}={value:.12g}" for key, value in values.items()]
    return [f".model {name} {type}", *("+ " + " ".join(pairs[k : k + 6]) for k in range(0, len(pairs), 6))]


def mosfet_lines(mosfet: SegmentedMosfet, biases: Biases) -> list[str]:
    high_field = bool(abs(biases.vd).max() > _LOW_FIELD_VOLTS)
    circuit = netlist.new_circuit()
    card, count = mosfet.card, mosfet.segments
    gate, source, drain = netlist.add_terminals(circuit, mosfet.parasitics, mosfet.senses_body)
    body = "sub" if mosfet.parasitics.rsub else "b"
    if mosfet.parasitics.rsub:
        circuit.R("sub", "sub", "b", netlist.number(mosfet.parasitics.rsub))
    if not mosfet.parasitics.both_ends:
        drain = "open"
    models: dict[str, dict[str, float]] = {}

    def transistor(name: str, left: str, right: str, model: str, values: dict[str, float], share: float) -> None:
        models[model] = values
        size = {"length": netlist.number(mosfet.length), "width": netlist.number(mosfet.width)}
        circuit.MOSFET(name, right, gate, left, body, model=model, raw_spice=f"m={share!r}", **size)

    if mosfet.lumped_rii:
        circuit.R("ii", gate, "gi", 1e-3)
        gate = "gi"
    if count == 1 or mosfet.lumped_rii:
        transistor("whole", source, drain, "whole", _whole(card), 1.0)
    else:
        if ohms := _electrode_resistance(mosfet):
            circuit.R("electrode", gate, "gi", netlist.number(ohms))
            gate = "gi"
        nodes = [source, *(f"c{cut}" for cut in range(1, count)), drain]
        for k in range(count):
            model = "first" if k == 0 else "last" if k == count - 1 else "inner"
            values = models.get(model) or _segment(card, count, k == 0, k == count - 1, high_field)
            transistor(f"seg{k + 1}", nodes[k], nodes[k + 1], model, values, 1 / count)
        transistor("ends", source, drain, "ends", _ends(card), 1.0)
    lines = netlist.element_lines(circuit)
    for name, values in models.items():
        lines += model_lines(name, card.type, values)
    # In accumulation only gmin holds the nodes between the segments, since their junctions are gone.
    return [
        *lines,
        netlist.TOLERANCES,
        ".options gmin=1e-13 vntol=1e-7",
        f".options temp={mosfet.temperature - 273.15:.6g}",
    ]
