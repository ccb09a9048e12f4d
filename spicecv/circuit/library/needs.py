"""The parameters that one device needs: from its library, from the user, or from a file beside the library."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from spicecv.circuit.library.contents import Block, library_of
from spicecv.circuit.library.files import Files
from spicecv.circuit.library.terms import Term
from spicecv.core.errors import InputError
from spicecv.core.units import listed

_SWITCH = re.compile(r"sw_(stat|mis|mc)\w*|mc_\w+_switch")
_SUFFIXES = (".ngspice", ".spice", ".sp", ".spi", ".cir", ".inc", ".include", ".lib", ".l", ".mod", ".par", ".param")
_COMPANION_BYTES, _MOST_COMPANIONS = 1_000_000, 200


@dataclass
class Needs:
    """``fixed`` overrules the library. ``borrowed`` holds what was taken from its companions."""

    blocks: list[Block]
    files: Files
    given: Mapping[str, float]
    names: set[str] = field(default_factory=set)
    fixed: dict[str, float] = field(default_factory=dict)
    borrowed: dict[str, Term] = field(default_factory=dict)
    _companions: list[dict[str, Term]] | None = None

    def _beside(self) -> list[dict[str, Term]]:
        if self._companions is None:
            self._companions, top = [], Path(self.files.top.name)
            paths = [path for path in sorted(top.parent.glob("*")) if path.suffix.lower() in _SUFFIXES and path != top]
            for path in paths[:_MOST_COMPANIONS]:
                with suppress(InputError, OSError):  # a neighbour need not be sound
                    if path.is_file() and path.stat().st_size < _COMPANION_BYTES:
                        self._companions.append(library_of(self.files.sections(path)[""]).top.definitions)
        return self._companions

    def _borrow(self, name: str, user: Term) -> Term:
        found = [each[name] for each in self._beside() if name in each]
        if not found:
            raise user.refusal(f"no .param defines {name!r}. Give it with --card-values {name}=VALUE")
        if len({each.text if each.number is None else each.number for each in found}) > 1:
            files = listed([each.statement.file for each in found[:2]])
            raise user.refusal(f"{files} define {name!r} differently. Give it with --card-values {name}=VALUE")
        return self.borrowed.setdefault(name, found[0])

    def add(self, terms: Iterable[Term]) -> None:
        waiting = list(terms)
        for term in waiting:
            for name, is_called in term.uses().items():
                if name in self.names:
                    continue
                self.names.add(name)
                defined = [block.definitions[name] for block in self.blocks if name in block.definitions]
                if name in self.given:
                    self.fixed[name] = self.given[name]
                elif _SWITCH.fullmatch(name):
                    self.fixed[name] = 0.0
                    if not defined and any(name in each for each in self._beside()):
                        self._borrow(name, term)  # for the notice of where it stands
                elif defined or is_called:  # ngspice knows its own functions
                    waiting += defined
                else:
                    waiting.append(self._borrow(name, term))

    def notices(self) -> list[str]:
        by_file: dict[str, list[str]] = {}
        for name, term in self.borrowed.items():
            by_file.setdefault(term.statement.file, []).append(name)
        top = self.files.top.name
        said = [f"{top}: found {listed(names)} in {file}, which lies beside it" for file, names in by_file.items()]
        if off := [name for name in self.fixed if name not in self.given]:
            said.append(f"{top}: statistical switches are off, so that results repeat: {listed(off)}")
        return said
