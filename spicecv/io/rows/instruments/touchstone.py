"""Touchstone files of one or two ports, through scikit-rf. Each holds one bias."""

import io
import re
import warnings
from collections.abc import Sequence

import numpy as np

from spicecv.core.errors import InputError
from spicecv.io.fixtures.network import to_admittance
from spicecv.io.meaning.file_name import gate_bias_in
from spicecv.io.rows.notes import read_note
from spicecv.io.rows.table import Network, Table, check_size

_OPTION_LINE = re.compile(
    r"^[ \t]*#(?:[ \t]*(?:[kmg]?hz|[syzgh]|ri|ma|db|r[ \t]+[\d.e+]+)\b){2,5}[ \t]*(?:!.*)?$", re.I | re.M
)
_DATA_LINE = re.compile(r"^[ \t]*[-+.\d][^!\n]*", re.MULTILINE)


def is_touchstone(text: str) -> bool:
    match = _OPTION_LINE.search(text[:100000])
    return bool(match and re.search(r"\b(ri|ma|db|r)\b", match[0], re.IGNORECASE))


def _network(file: str, text: str) -> Network:
    from skrf.io.touchstone import Touchstone  # not skrf.Network, which would try to unpickle the file

    widths = [len(line.split()) for line in _DATA_LINE.findall(text)]
    check_size(file, len(widths))
    stated = re.search(r"\[Number of Ports\]\s*(\d+)", text, re.I) or re.search(r"\.[syz](\d+)p$", file, re.I)
    ports = int(stated[1][:4]) if stated else 1 if widths[:1] == [3] else 2
    if ports not in (1, 2):
        raise InputError(f"{file}: {ports} ports; save the gate's port and the one across from it as a two-port file")
    # scikit-rf would scale a version 1 file's Y as it does Z, so it is asked for the numbers as they stand.
    options = _OPTION_LINE.search(text)
    letter = re.search(r"\b[yz]\b", options[0].partition("!")[0], re.I) if options else None
    kind = letter[0].lower() if letter else "s"
    if options and letter:
        text = text[: options.start() + letter.start()] + "S" + text[options.start() + letter.end() :]
    stream = io.StringIO(text)
    stream.name = f"network.s{ports}p"
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            parsed = Touchstone(stream)
            frequency, values = parsed.get_sparameter_arrays()
            if not np.any(frequency > 0) or values.shape[1:] != (ports, ports) or not np.all(np.real(parsed.z0) > 0):
                raise ValueError
    except Exception:  # the library raises all sorts on a damaged file
        raise InputError(f"{file}: not a whole Touchstone file; it may be truncated, so export it again") from None
    if kind != "s" and parsed.version == "1.0":
        values = values * parsed.z0[:, :, None] ** (1 if kind == "z" else -1)
    above_dc = frequency > 0
    return Network(frequency[above_dc], to_admittance(file, kind, values, parsed.z0)[above_dc])


def _conditions(text: str) -> dict[str, float]:
    comments = [line[1:] for line in text[:20000].split("\n") if line.startswith("!")]
    found = {role: value for comment in comments for role, value in read_note(comment)[0].items()}
    return {role: value for role, value in found.items() if role != "frequency"}


def read_touchstones(name: str, files: Sequence[tuple[str, str]], biases: Sequence[float] | None) -> Table:
    """``files`` are names with their text. A file's gate bias is in ``biases``, else a comment, else its name."""
    if biases is not None and len(biases) != len(files):
        raise InputError(f"{name}: {len(biases)} --biases for {len(files)} files; give one for each, in their order")
    networks = [_network(file, text) for file, text in files]
    if len({network.y.shape[1] for network in networks}) > 1:
        raise InputError(f"{name}: some files have one port and some two; give the device's files alone")
    stated, named = [_conditions(text) for _, text in files], []
    for position, ((file, _), conditions) in enumerate(zip(files, stated, strict=True)):
        if biases is not None:
            conditions["vg"] = biases[position]
        elif "vg" not in conditions and (bias := gate_bias_in(file)) is not None:
            conditions["vg"] = bias
            named.append((file, bias))
        elif "vg" not in conditions and len(files) > 1:
            raise InputError(
                f"{file}: no gate bias in its comments or its name; add a line such as '! Vg = 0.5 V', give --biases, "
                "or leave the file out if it is a dummy"
            )
    order = np.argsort([each.get("vg", 0.0) for each in stated], kind="stable")
    networks, stated = [networks[k] for k in order], [stated[k] for k in order]
    whole = Network(*(np.concatenate(each) for each in zip(*networks, strict=True)))
    table = Table(name, "touchstone", ["frequency"], whole.frequency[:, None].tolist(), range(1, len(whole.y) + 1))
    counts = [len(network.y) for network in networks]
    table.network = whole
    table.fixed = {
        role: np.repeat([each[role] for each in stated], counts)
        for role in stated[0]
        if all(role in each for each in stated)
    }
    if named:
        table.warnings.append(
            f"{name}: the gate bias is taken from each file's name, such as {named[-1][1]:g} V from {named[-1][0]}; "
            "--biases overrules that"
        )
    return table
