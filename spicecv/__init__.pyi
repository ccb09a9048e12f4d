# The public names. __init__.py reads them from here, and so do type checkers.
from .core.errors import InputError as InputError
from .core.errors import SimulationError as SimulationError
from .core.errors import SpicecvError as SpicecvError
from .core.results import Parameter as Parameter
from .extract.asymmetry import asymmetry as asymmetry
from .extract.capacitor.result import CapacitorAnalysis as CapacitorAnalysis
from .extract.capacitor.store import load_capacitor as load_capacitor
from .extract.estimates import Estimates as Estimates
from .extract.length.profiles import profile as profile
from .extract.length.reduction import leff as leff
from .extract.mobility import mobility as mobility
from .extract.oxide.eot import eot as eot
from .extract.series.result import Comparison as Comparison
from .extract.threshold import vt as vt
from .forward.simulate import Simulation as Simulation
from .forward.simulate import netlist as netlist
from .forward.simulate import simulate as simulate
from .inverse.card_fit import fit_card as fit_card
from .inverse.convergence import Convergence as Convergence
from .inverse.result import Reconstruction as Reconstruction
from .inverse.store import load as load
from .io.measurement import Measurement as Measurement
from .io.read import read as read
from .physics.oxide_fit import OxideFit as OxideFit
from .physics.theory import theory as theory
from .report.lot import Batch as Batch
from .report.plot import plot as plot
from .workflow.batch import batch as batch
from .workflow.capacitor import capacitor as capacitor
from .workflow.compare import compare as compare
from .workflow.demo import demo as demo
from .workflow.figures import figures as figures
from .workflow.reconstruction import converge as converge
from .workflow.reconstruction import reconstruct as reconstruct
from .workflow.saving import save as save

__version__: str
