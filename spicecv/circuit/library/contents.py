"""What a model library defines: parameters, models, and subcircuits. Nothing is worked out until it is chosen."""

import re
from dataclasses import dataclass, field
from itertools import accumulate

from spicecv.circuit.card_files import Statement
from spicecv.circuit.expressions import Scope

_MODEL = re.compile(r"\.model\s+([\w.$-]+)\s+(\w+)\b(.*)", re.ASCII)
_ASSIGNMENT = re.compile(r"(?<![\w.])([a-z_][\w.]{0,200})\s*(\([\w\s,]{0,200}\))?\s*=(?!=)", re.ASCII)
_FUNCTION = re.compile(r"\.func\s+(\w+)\s*\(([\w\s,]*)\)\s*=?(.+)", re.ASCII)
_HARMLESS = (".option", ".options", ".protect", ".prot", ".unprotect", ".unprot", ".title")
_ALLOWED = "a card may hold .model, .param, .func, .lib, .include and .subckt, and no commands"


@dataclass(frozen=True)
class ModelText:
    name: str
    type: str
    body: str
    statement: Statement

    @property
    def family(self) -> str:
        """Size bins share it."""
        return re.sub(r"\.\d+$", "", self.name)


@dataclass
class Block:
    """The library's top level, or one subcircuit."""

    name: str
    definitions: dict[str, str | float] = field(default_factory=dict)
    models: list[ModelText] = field(default_factory=list)
    elements: list[Statement] = field(default_factory=list)

    @property
    def transistors(self) -> list[Statement]:
        return [each for each in self.elements if each.keyword.startswith("m") and len(each.text.split()) > 5]


@dataclass
class Library:
    top: Block = field(default_factory=lambda: Block(""))
    subcircuits: list[Block] = field(default_factory=list)
    options: dict[str, str] = field(default_factory=dict)
    functions: dict[str, tuple[list[str], str]] = field(default_factory=dict)

    def scope(self, temperature: float) -> Scope:
        return Scope({"temper": temperature - 273.15} | self.top.definitions, self.functions)


def assignments(text: str) -> tuple[str, dict[str, str]]:
    """What stands before the first ``name=``, and each name's text. A function's name keeps its arguments."""
    head, *parts = _ASSIGNMENT.split(text)
    names = (name + (arguments or "") for name, arguments in zip(parts[::3], parts[1::3], strict=True))
    return head, {name: value.strip(" ,\t") for name, value in zip(names, parts[2::3], strict=True)}


def _without_outer_brackets(body: str) -> str:
    if not body.startswith("("):
        return body
    depths = accumulate({"(": 1, ")": -1}.get(character, 0) for character in body)
    end = next((k for k, depth in enumerate(depths) if not depth), len(body))
    return f"{body[1:end]} {body[end + 1 :]}"


def _define(library: Library, block: Block, text: str) -> None:
    for name, value in assignments(text)[1].items():
        if "(" in name:
            function, *arguments = re.findall(r"\w+", name)
            library.functions[function] = arguments, value
        else:
            block.definitions[name] = value


def library_of(statements: list[Statement]) -> Library:
    library = Library()
    blocks = [library.top]
    for statement in statements:
        keyword, text, block = statement.keyword, statement.text.lower(), blocks[-1]
        if model := _MODEL.fullmatch(text):
            block.models.append(ModelText(model[1], model[2], _without_outer_brackets(model[3].strip()), statement))
        elif keyword in (".param", ".parameter", ".parameters"):
            _define(library, block, text)
        elif function := _FUNCTION.fullmatch(text):
            library.functions[function[1]] = re.findall(r"\w+", function[2]), function[3]
        elif keyword == ".subckt" and len(text.split()) > 1:
            blocks.append(Block(text.split()[1]))
            library.subcircuits.append(blocks[-1])
            _define(library, blocks[-1], text)
        elif keyword == ".ends" and len(blocks) > 1:
            blocks.pop()
        elif keyword in _HARMLESS:
            library.options |= {name: (value.split() or [""])[0] for name, value in assignments(text)[1].items()}
        elif len(blocks) > 1 and (keyword[0].isalpha() or keyword in (".if", ".elseif", ".else", ".endif")):
            block.elements.append(statement)  # judged only if this subcircuit is the one chosen
        else:
            raise statement.refusal(statement.lines[0][1], _ALLOWED)
    return library
