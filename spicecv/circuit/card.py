"""BSIM4 model cards. A card is worked out into numbers and written anew, so none of its text reaches ngspice."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from importlib import resources

from spicecv.circuit.card_files import Statement, statements_of
from spicecv.circuit.card_library import Block, Library, ModelText, assignments, library_of
from spicecv.circuit.expressions import Scope
from spicecv.core.accepted import Source
from spicecv.core.errors import InputError
from spicecv.core.units import engineering, parse_quantity, parse_spice_number
from spicecv.io.rows.source import FileContent, load_file

_NAME = re.compile(r"[a-z][a-z0-9_]{0,30}")
_VERSION = re.compile(r"\d(\.\d{1,2}){0,2}", re.ASCII)
_SIZE_LIMITS = ("lmin", "lmax", "wmin", "wmax")
_SCALE_POWERS = dict.fromkeys(("l", "w", "pd", "ps", "sa", "sb", "sd", "sc"), 1) | {"ad": 2, "as": 2}
_ROUNDING = 1e-9  # a size on a bin's edge may miss it by this share


@dataclass(frozen=True)
class Card:
    """``instance`` is what a subcircuit says on the transistor's own line. No version means ngspice's newest."""

    name: str
    type: str  # nmos or pmos
    values: Mapping[str, float]
    version: str | None = None
    instance: Mapping[str, float] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()

    def with_values(self, changes: Mapping[str, float | str]) -> "Card":
        values, version = dict(self.values), self.version
        for name, value in changes.items():
            try:
                if not _NAME.fullmatch(name) or name == "level":
                    raise ValueError(f"{name!r} is not a parameter's name")
                if name == "version" and _VERSION.fullmatch(str(value)):
                    version = str(value)
                else:
                    values[name] = _card_number(str(value))
            except ValueError as problem:
                raise InputError(f"--card-values: {problem}; write it like toxe=1.2n") from None
        return replace(self, values=values, version=version)


def _card_number(text: str) -> float:
    try:
        return parse_spice_number(text)
    except ValueError:
        return parse_quantity(text, "m")


def _numbers(pairs: Mapping[str, str], scope: Scope, statement: Statement) -> dict[str, float]:
    values = {}
    for name, text in pairs.items():
        try:
            if not _NAME.fullmatch(name):
                raise ValueError("that is not a parameter's name")
            values[name] = scope.value(text)
        except ValueError as problem:
            # Words that follow a value on a later line are the likelier culprit.
            last = statement.lines[-1][1].strip().lower()
            culprit = last if last and "=" not in last and text.endswith(last) else f"{name}={text}"
            raise statement.refusal(culprit, f"{problem}. Write name=value, with arithmetic on .param names") from None
    return values


def _worked_out(model: ModelText, scope: Scope) -> Card:
    head, pairs = assignments(model.body)
    version = pairs.pop("version", None)
    for text in (head.strip(" ,"), "" if version is None or _VERSION.fullmatch(version.strip("'\"{}")) else version):
        if text:
            raise model.statement.refusal(text, "write name=value, and a version like 4.5 or 4.8.1")
    values = _numbers(pairs, scope, model.statement)
    if values.get("level") not in (14, 54):
        raise InputError(f"{model.statement.file}: model {model.name} is not BSIM4; use a card with level 14 or 54")
    values = {name: value for name, value in values.items() if name not in _SIZE_LIMITS}
    return Card(model.name, model.type, values, version and version.strip("'\"{}"))


def _range(model: ModelText, scope: Scope) -> list[float]:
    limits = {name: text for name, text in assignments(model.body)[1].items() if name in _SIZE_LIMITS}
    values = _numbers(limits, scope, model.statement)
    return [values.get(name, float(name.endswith("max"))) for name in _SIZE_LIMITS]


def _bin_for(models: list[ModelText], scope: Scope, width: float, length: float) -> Card:
    """A size on the edge between two bins belongs to the upper one."""
    ranges, low, high = [_range(model, scope) for model in models], 1 + _ROUNDING, 1 - _ROUNDING
    covering = [
        (lmin, wmin, -k)
        for k, (lmin, lmax, wmin, wmax) in enumerate(ranges)
        if lmin <= length * low and length * high <= lmax and wmin <= width * low and width * high <= wmax
    ]
    if covering:
        return _worked_out(models[-max(covering)[2]], scope)
    lmin, lmax, wmin, wmax = (
        engineering(pick(each), "m") for pick, each in zip((min, max) * 2, zip(*ranges, strict=True), strict=True)
    )
    said = (
        f"{models[0].statement.file}: no size bin of {models[0].family} holds this device; they span lengths from "
        f"{lmin} to {lmax} and widths from {wmin} to {wmax}. Check --width and --length"
    )
    if models[0].name != models[0].family:
        raise InputError(said)
    return replace(_worked_out(models[0], scope), warnings=(said,))  # ngspice checks only numbered bins


def _devices(library: Library) -> dict[str, tuple[list[ModelText], Block | None]]:
    """By name, the models' bins and any subcircuit around them. A model in a subcircuit goes by that one's name."""
    families: dict[str, list[ModelText]] = {}
    for model in library.top.models:
        families.setdefault(model.family, []).append(model)
    devices: dict[str, tuple[list[ModelText], Block | None]] = {name: (bins, None) for name, bins in families.items()}
    for block in library.subcircuits:
        for transistor in block.transistors[:1]:
            name = transistor.text.lower().split()[5]
            if bins := [model for model in block.models if model.family == name] or families.get(name):
                devices[block.name] = bins, block
    return {name: device for name, device in devices.items() if device[0][0].type in ("nmos", "pmos")}


def _chosen(library: Library, file: str, name: str | None, type: str | None) -> tuple[list[ModelText], Block | None]:
    devices = _devices(library)
    wrapped = {bins[0].family for bins, block in devices.values() if block}
    fitting = [device for own, device in devices.items() if (own == name if name else device[1] or own not in wrapped)]
    for bins, block in devices.values() if name and not fitting else ():
        fitting += (
            [(named, block)] if (named := [model for model in bins if name in (model.name, model.family)]) else []
        )
    if len(fitting := [device for device in fitting if type in (None, device[0][0].type)]) != 1:
        listing = ", ".join(f"{own} ({bins[0].type})" for own, (bins, _) in list(devices.items())[:20]) or "none"
        raise InputError(
            f"{file}: {len(fitting)} models fit the name and type; it holds {listing}. "
            "Choose one with --card-model and --type"
        )
    return fitting[0]


def _instance(block: Block, scope: Scope, scale: float, width: float, length: float) -> tuple[dict[str, float], Scope]:
    """What the subcircuit passes to its transistor at this size, in SI; and the scope of its models."""
    transistor = block.transistors[0]
    for other in block.elements:
        if other is not transistor:
            raise other.refusal(
                other.lines[0][1],
                "only a subcircuit around one transistor can be cut into segments. Name its model with --card-model",
            )
    scope = scope.inner(block.definitions | {"w": width / scale, "l": length / scale})
    values = _numbers(assignments(transistor.text.lower())[1], scope, transistor)
    return {name: value * scale ** _SCALE_POWERS.get(name, 0) for name, value in values.items()}, scope


def read_card(
    source: Source,
    model: str | None,
    type: str | None,
    width: float,
    length: float,
    corner: str | None = None,
    temperature: float = 300.15,
) -> Card:
    """The one MOSFET in a library that fits the name, the type and, among size bins, the size."""
    if isinstance(source, str) and source.lower() in ("nmos", "pmos"):
        shipped = resources.files("spicecv.circuit") / "cards" / f"leaky_{source.lower()}.lib"
        source = FileContent(shipped.name, shipped.read_bytes())
    content = load_file(source)
    statements, notices = statements_of(content, corner)
    library = library_of(statements)
    (bins, block), scope = _chosen(library, content.name, model and model.lower(), type), library.scope(temperature)
    options = _numbers(
        {name: text for name, text in library.options.items() if name in ("scale", "tnom")}, scope, statements[0]
    )
    instance: dict[str, float] = {}
    if block:
        instance, scope = _instance(block, scope, options.get("scale") or 1.0, width, length)
    card = _bin_for(bins, scope, instance.get("w", width) / (instance.get("nf") or 1), instance.get("l", length))
    values = {"tnom": options["tnom"], **card.values} if "tnom" in options else card.values
    return replace(card, values=values, instance=instance, warnings=(*notices, *card.warnings))
