"""The one transistor of a library that the user means."""

from dataclasses import dataclass

from spicecv.circuit.library.contents import Block, Library, Model
from spicecv.core.errors import InputError
from spicecv.core.limits import MAX_CARD_DEPTH

_BSIM4 = (14, 54)
_LEVELS = {
    **dict.fromkeys((1, 2, 3, 6, 9), "one of SPICE's first models"),
    **dict.fromkeys((8, 49, 53), "BSIM3"),
    **dict.fromkeys((10, 55, 56, 57, 58, 70), "an SOI model or EKV"),
    **dict.fromkeys((69, 103, 1010, 1020, 1030), "PSP"),
    **dict.fromkeys((68, 73), "HiSIM"),
    **dict.fromkeys((72, 107, 108, 110), "BSIM-CMG"),
    77: "BSIM-BULK",
}
_TYPES = {"psp": "PSP", "bsimcmg": "BSIM-CMG", "bsimbulk": "BSIM-BULK", "hisim": "HiSIM", "ekv": "EKV"}
_NO_MOSFETS = ("r", "res", "c", "l", "d", "npn", "pnp", "lpnp", "sw", "csw", "urc", "ltra", "txl", "cpl")
_LISTED = 20


@dataclass(frozen=True)
class Device:
    """Its models' bins, and the subcircuits around it, the outermost first."""

    bins: list[Model]
    blocks: list[Block]

    @property
    def type(self) -> str:
        return self.bins[0].type

    @property
    def is_built_in(self) -> bool:
        return self.type in ("nmos", "pmos")


def require_bsim4(model: Model, level: float | None) -> None:
    if model.type in ("nmos", "pmos"):
        if level in _BSIM4:
            return
        family = _LEVELS.get(int(level or 1), f"of level {level or 1:g}")
    else:
        named = (name for start, name in _TYPES.items() if model.type.replace("_", "").startswith(start))
        family = next(named, "of another family")
    raise InputError(
        f"{model.statement.file}, line {model.statement.lines[0][0]}: model {model.name} is {family}, not BSIM4; "
        "only BSIM4 can be cut into segments, so use a card with level 14 or 54"
    )


def _with_those_called(block: Block, library: Library) -> list[Block]:
    blocks = [block]
    for caller in blocks:
        for element in caller.elements:
            called = library.subcircuits.get(element.words[-1]) if element.letter == "x" and element.words else None
            if called and called not in blocks and len(blocks) < MAX_CARD_DEPTH:
                blocks.append(called)
    return blocks


def _devices(library: Library) -> dict[str, Device]:
    """A model in a subcircuit goes by that one's name."""
    families: dict[str, list[Model]] = {}
    for model in library.top.models:
        families.setdefault(model.family, []).append(model)
    devices = {name: Device(bins, []) for name, bins in families.items()}
    for name, block in library.subcircuits.items():
        blocks = _with_those_called(block, library)
        called = [each.words[5] for own in blocks for each in own.elements if each.letter in "mn" and each.words[5:]]
        bins: list[Model] = []
        for family in dict.fromkeys(called):
            local = [model for own in blocks for model in own.models if model.family == family]
            bins += local or families.get(family, [])
        if bins:
            devices[name] = Device(bins, blocks)
    return {name: device for name, device in devices.items() if device.type not in _NO_MOSFETS}


def _named(devices: dict[str, Device], name: str | None) -> list[Device]:
    if name is None:
        wrapped = {device.bins[0].family for device in devices.values() if device.blocks}
        return [device for own, device in devices.items() if device.blocks or own not in wrapped]
    if name in devices:
        return [devices[name]]
    found = ([model for model in each.bins if name in (model.name, model.family)] for each in devices.values())
    by_models = {tuple(bins): each for bins, each in zip(found, devices.values(), strict=True) if bins}
    return [Device(list(bins), each.blocks) for bins, each in by_models.items()]


def chosen(library: Library, file: str, name: str | None, type: str | None) -> Device:
    devices = _devices(library)
    named = _named(devices, name)
    if named and not any(device.is_built_in for device in named):
        require_bsim4(named[0].bins[0], None)
    if len(fitting := [device for device in named if device.is_built_in and type in (None, device.type)]) != 1:
        usable = [f"{own} ({device.type})" for own, device in devices.items() if device.is_built_in]
        alike = [each for each in usable if name and name in each]
        listing = ", ".join((alike or usable)[:_LISTED]) + ", ..." * (len(alike or usable) > _LISTED)
        remedy = "Choose one with --card-model and --type" if usable else "Give --card a file with a BSIM4 model"
        raise InputError(f"{file}: {len(fitting)} models fit the name and type; it holds {listing or 'none'}. {remedy}")
    for element in (each for block in fitting[0].blocks for each in block.elements):
        is_a_call = element.letter == "x" and element.words[-1:] in [[block.name] for block in fitting[0].blocks]
        if not is_a_call and not (element.letter == "m" and element.words[5:]):
            raise element.statement.refusal(element.statement.lines[0][1], ONE_TRANSISTOR)
    return fitting[0]


ONE_TRANSISTOR = "only a subcircuit around one transistor can be cut into segments. Name its model with --card-model"
