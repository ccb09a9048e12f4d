"""An element that spicecv does not have, written as a new one would be: a lossy path from the probe to the chuck."""

from spicecv.circuit.elements.element import Across, Value
from spicecv.circuit.elements.rungs import Branches, Shunt
from spicecv.core.units import engineering


class LossyChuck(Across):
    name = "chuck"
    values = (
        Value("c_chuck", "F", usual=0.05, width=3.0, logarithmic=True),
        Value("tau_chuck", "s", usual=1.0, width=3.0, logarithmic=True),
    )

    def admittance(self, s, values):
        per_farad = s / (1 + s * values["tau_chuck"])
        y = per_farad * values["c_chuck"]
        return y, lambda: {"c_chuck": per_farad, "tau_chuck": -y * per_farad}

    def rungs(self, values, omega, segments):
        return [Shunt("chuck", Branches.relaxing(values["c_chuck"], values["tau_chuck"]))]

    def words(self, values):
        return f"a lossy chuck of {engineering(values['c_chuck'], 'F', 2)}"

    def starts(self, sizes, before):
        return [{"c_chuck": 0.05 * sizes.farads, "tau_chuck": sizes.of("s")}]


LOSSY_CHUCK = LossyChuck()
