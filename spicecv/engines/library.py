"""Where ngspice's shared library is on each system, and how to get it. Nothing heavy is imported here."""

import importlib.util
import os
import sys
from collections.abc import Mapping
from pathlib import Path

_INSTALL = {
    "win32": "run `conda install -c conda-forge ngspice-lib`, or unpack ngspice's own DLL archive into C:\\",
    "darwin": "run `brew install libngspice` or `conda install -c conda-forge ngspice-lib`",
    "linux": "run `apt-get install libngspice0` (Fedora: libngspice) or `conda install -c conda-forge ngspice-lib`",
}


def remedy(platform: str | None = None) -> str:
    install = _INSTALL.get(platform or sys.platform, _INSTALL["linux"])
    return f"{install}, or set NGSPICE_LIBRARY_PATH to the library's file"


def _pyspice_folder() -> Path:
    spec = importlib.util.find_spec("PySpice")
    return Path(spec.origin if spec and spec.origin else "").parent / "Spice" / "NgSpice"


def candidates(platform: str, environ: Mapping[str, str]) -> list[str]:
    """To try in this order. A bare name is left to the system's own search."""
    prefixes = [Path(each) for each in dict.fromkeys((sys.prefix, environ.get("CONDA_PREFIX"))) if each]
    if platform == "win32":
        names = ["ngspice.dll", "libngspice-0.dll"]
        folders = [*(prefix / "Library" / "bin" for prefix in prefixes), _pyspice_folder() / "Spice64_dll" / "dll-vs"]
        folders += [Path(environ.get("SYSTEMDRIVE", "C:") + os.sep, "Spice64_dll", "dll-vs")]
        folders += [Path(each) for each in environ.get("PATH", "").split(";") if each]
    elif platform == "darwin":
        names = ["libngspice.0.dylib", "libngspice.dylib"]
        folders = [prefix / "lib" for prefix in (*prefixes, *map(Path, ("/opt/homebrew", "/usr/local", "/opt/local")))]
    else:
        names = ["libngspice.so.0", "libngspice.so"]  # only a -dev package has the second, which PySpice looks for
        folders = [prefix / "lib" for prefix in prefixes]
    if chosen := environ.get("NGSPICE_LIBRARY_PATH"):
        if not os.path.isdir(chosen):
            return [os.path.abspath(chosen) if os.path.dirname(chosen) else chosen]
        return [os.path.abspath(os.path.join(chosen, name)) for name in names]
    return [*(str(folder / name) for folder in folders for name in names if os.path.isfile(folder / name)), *names]


def settings_for(library: str, platform: str, environ: Mapping[str, str]) -> dict[str, str]:
    """Environment variables to add. On Windows, PySpice fails without SPICE_LIB_DIR once it is told a library."""
    if platform != "win32" or "SPICE_LIB_DIR" in environ:
        return {}
    return {"SPICE_LIB_DIR": str(Path(library).parent.parent / "share" / "ngspice")}
