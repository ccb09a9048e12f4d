"""spicecv: the true C-V curve of a leaky gate dielectric, and what is extracted around it.

The names in ``__all__`` are the public interface. Everything else may change between releases.
Each is imported at its first use, which keeps ``spicecv --help`` quick.
"""

import importlib
import sys
import types
from typing import TYPE_CHECKING, Any

from spicecv.version import VERSION

__version__ = VERSION

if TYPE_CHECKING:
    from spicecv.errors import InputError, SimulationError, SpicecvError
    from spicecv.extract.asymmetry import asymmetry
    from spicecv.extract.eot import eot
    from spicecv.extract.estimates import Estimates
    from spicecv.extract.length import leff
    from spicecv.extract.mobility import mobility
    from spicecv.extract.profiles import profile
    from spicecv.extract.threshold import vt
    from spicecv.io.measurement import Measurement
    from spicecv.io.read import read
    from spicecv.physics.oxide_fit import OxideFit
    from spicecv.physics.theory import theory
    from spicecv.reconstruct.card_fit import fit_card
    from spicecv.reconstruct.convergence import Convergence
    from spicecv.reconstruct.result import Reconstruction
    from spicecv.reconstruct.simulate import Simulation, netlist, simulate
    from spicecv.reconstruct.store import load
    from spicecv.report.lot import Batch
    from spicecv.report.plots import plot
    from spicecv.results import Parameter
    from spicecv.workflow.batch import batch
    from spicecv.workflow.demo import demo
    from spicecv.workflow.figures import figures
    from spicecv.workflow.reconstruction import converge, reconstruct
    from spicecv.workflow.saving import save

_HOMES = {
    "errors": ("InputError", "SimulationError", "SpicecvError"),
    "results": ("Parameter",),
    "io.measurement": ("Measurement",),
    "io.read": ("read",),
    "physics.oxide_fit": ("OxideFit",),
    "physics.theory": ("theory",),
    "reconstruct.card_fit": ("fit_card",),
    "reconstruct.convergence": ("Convergence",),
    "reconstruct.result": ("Reconstruction",),
    "reconstruct.simulate": ("Simulation", "netlist", "simulate"),
    "reconstruct.store": ("load",),
    "extract.asymmetry": ("asymmetry",),
    "extract.eot": ("eot",),
    "extract.estimates": ("Estimates",),
    "extract.length": ("leff",),
    "extract.mobility": ("mobility",),
    "extract.profiles": ("profile",),
    "extract.threshold": ("vt",),
    "report.plots": ("plot",),
    "workflow.batch": ("batch",),
    "workflow.demo": ("demo",),
    "workflow.figures": ("figures",),
    "workflow.reconstruction": ("converge", "reconstruct"),
    "workflow.saving": ("save",),
    "report.lot": ("Batch",),
}
__all__ = [
    "Batch",
    "Convergence",
    "Estimates",
    "InputError",
    "Measurement",
    "OxideFit",
    "Parameter",
    "Reconstruction",
    "Simulation",
    "SimulationError",
    "SpicecvError",
    "asymmetry",
    "batch",
    "converge",
    "demo",
    "eot",
    "figures",
    "fit_card",
    "leff",
    "load",
    "mobility",
    "netlist",
    "plot",
    "profile",
    "read",
    "reconstruct",
    "save",
    "simulate",
    "theory",
    "vt",
]


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            value = globals()[name] = getattr(importlib.import_module(f"spicecv.{home}"), name)
            if name == "reconstruct":  # so that "import spicecv.reconstruct.run as run" still finds its module
                value.__dict__ = vars(sys.modules["spicecv.reconstruct"])
            return value
    raise AttributeError(f"module 'spicecv' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


class _Package(types.ModuleType):
    def __setattr__(self, name: str, value: Any) -> None:
        # Importing the subpackage spicecv.reconstruct would otherwise hide the function of that name.
        if not (name == "reconstruct" and isinstance(value, types.ModuleType)):
            super().__setattr__(name, value)


sys.modules[__name__].__class__ = _Package
