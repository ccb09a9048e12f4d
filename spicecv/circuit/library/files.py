"""A model library's statements, with its corner chosen and the files that it includes put in."""

import re
import shlex
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from spicecv.core.errors import InputError
from spicecv.core.limits import MAX_CARD_DEPTH, MAX_CARD_FILES, MAX_FILE_BYTES
from spicecv.io.rows.source import FileContent, load_file

_TYPICAL = re.compile(r"(.*_)?(tt|typ|typical|nom|nominal)")


@dataclass
class Statement:
    """With its continuation lines. ``lines`` has each one's number and text."""

    file: str
    lines: list[tuple[int, str]]

    @property
    def text(self) -> str:
        return " ".join(text for _, text in self.lines)

    @property
    def keyword(self) -> str:
        return self.lines[0][1].split()[0].lower()

    def refusal(self, what: str, reason: str) -> InputError:
        """Names the line that holds ``what``."""
        squeezed = "".join(what.lower().split())
        holding = (number for number, text in self.lines if squeezed in "".join(text.lower().split()))
        return InputError(f"{self.file}, line {next(holding, self.lines[0][0])}: {what[:40]!r} is refused; {reason}")

    @property
    def arguments(self) -> list[str]:
        try:
            return shlex.split(self.text.replace("\\", "/"))[1:]
        except ValueError:
            raise self.refusal(self.text, "a quotation mark is missing") from None


def _statements(content: FileContent) -> list[Statement]:
    found: list[Statement] = []
    for number, raw in enumerate(content.text().split("\n"), 1):
        line = re.split(r";|(?:^|\s)(?:\$|//)", raw, maxsplit=1)[0].strip()
        # ngspice runs a comment that starts with *# as a command.
        if not line or line.lower() == ".end" or (line.startswith("*") and not re.match(r"\*#\s*[a-zA-Z]", line)):
            continue
        if line.startswith("+") and found:
            found[-1].lines.append((number, line[1:]))
        else:
            found.append(Statement(content.name, [(number, line)]))
    return found


def _sections(content: FileContent) -> dict[str, list[Statement]]:
    """By name in lower case. What stands outside all sections is under the empty name."""
    sections: dict[str, list[Statement]] = {"": []}
    name = ""
    for statement in _statements(content):
        if statement.keyword == ".lib" and len(statement.arguments) == 1:
            sections[name := statement.arguments[0].lower()] = []
        elif statement.keyword == ".endl":
            name = ""
        else:
            sections[name].append(statement)
    return sections


@dataclass
class _Folder:
    """The card's own folder, which is all that it may include from."""

    root: Path
    read: dict[Path, dict[str, list[Statement]]] = field(default_factory=dict)
    size: int = 0
    uses: int = 0

    def _section(self, call: Statement) -> list[Statement]:
        name, *section = call.arguments or [""]
        try:
            path = (Path(call.file).parent / name).resolve()
            is_inside = path.is_relative_to(self.root) and path.is_file()
        except (OSError, ValueError, RuntimeError):
            is_inside = False
        if not is_inside:
            raise call.refusal(call.text, "it names no file within the card's own folder. Put the files there")
        if path not in self.read:
            self.read[path] = _sections(load_file(path))
        if (wanted := section[0].lower() if call.keyword == ".lib" else "") not in self.read[path]:
            raise call.refusal(call.text, f"that file has no section {wanted!r}")
        self.uses, self.size = self.uses + 1, self.size + sum(len(each.text) for each in self.read[path][wanted])
        if self.uses > MAX_CARD_FILES or self.size > MAX_FILE_BYTES:
            raise call.refusal(call.text, "the card includes too much. Give the one device's file")
        return self.read[path][wanted]

    def expanded(self, statements: list[Statement], depth: int = 0) -> Iterator[Statement]:
        for statement in statements:
            if statement.keyword not in (".include", ".inc", ".lib"):
                yield statement
            elif depth >= MAX_CARD_DEPTH or not statement.arguments:
                raise statement.refusal(statement.text, "it names no file, or files include each other in a circle")
            else:
                yield from self.expanded(self._section(statement), depth + 1)


def statements_of(content: FileContent, corner: str | None) -> tuple[list[Statement], list[str]]:
    """And a notice if the corner was our choice."""
    sections, notices = _sections(content), []
    names = [name for name in sections if name]
    calls_its_own = any(each.keyword == ".lib" for each in sections[""])
    if corner is None and names and not calls_its_own:
        typical = names if len(names) == 1 else sorted(filter(_TYPICAL.fullmatch, names), key=len)
        corner = typical[0] if typical else "typical"
        notices = [f"{content.name}: took the corner {corner!r}; --corner gives another"] if len(names) > 1 else []
    if corner is not None and corner.lower() not in names:
        raise InputError(
            f"{content.name}: no corner {corner!r}; give --corner one of {', '.join(names[:40]) or 'none'}"
        )
    chosen = sections[""] + (sections[corner.lower()] if corner else [])
    return list(_Folder(Path(content.name).resolve().parent).expanded(chosen)), notices
