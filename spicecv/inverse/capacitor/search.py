"""The circuits that inverse/choice.py chooses among: where they start, what each costs, and how each is fitted."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from spicecv.circuit.chain import Leads
from spicecv.circuit.elements import listing
from spicecv.circuit.elements.element import PRICE, Element
from spicecv.inverse.capacitor.biases import BiasFit
from spicecv.inverse.capacitor.branches import plain_start
from spicecv.inverse.capacitor.joint import STEPS_TO_FOLLOW, Joint
from spicecv.inverse.capacitor.model import Knowns, Layout, Model, sizes_of
from spicecv.inverse.choice import FEWEST_VOICES, Account, Parts, behind, explore
from spicecv.inverse.spectra import Spectra
from spicecv.numerics.arrays import spread_rows

Circuit = Account[Joint]
# A lagging inversion layer has the impedance of a contact. But in accumulation minority carriers are few and traps
# quick, so a circuit that needs either there pays as much as for two contacts.
_LAGGING_PLATEAU = 4 * PRICE
_MOST_DRIFTING = 24  # frequencies; a meter sweeps more than that at each bias, so the leakage has no time to drift
# These were set on benchmarks/capacitors.py and the real capacitors of docs/validation.md.
_SEARCHED_BIASES, _PLATEAU_BIASES = 44, 6
_PLATEAU_SHARES = (0.12, 0.35)  # of the biases: clear of traps; and, on a leaky device, past the worst of that
_LEAKY = 0.03  # the loss tangent at the lowest frequency from which the leakage counts
_ROUNDS = 3
_HOPELESS = 20 * PRICE  # a score that no other choice of branches has made up


class Search:
    """Circuits are compared on some of the biases."""

    def __init__(self, spectra: Spectra, knowns: Knowns) -> None:
        self.spectra, self.knowns = spectra.select(spread_rows(len(spectra.vg), _SEARCHED_BIASES)), knowns
        self.sizes = sizes_of(self.spectra, knowns.stated)
        self.is_leaky = spectra.at_lowest(spectra.y.real / spectra.omega).max() > _LEAKY * self.sizes.farads
        may_drift = self.is_leaky and len(spectra.omega) <= _MOST_DRIFTING and len(spectra.vg) >= _PLATEAU_BIASES
        # Two frequencies show a resistance and a loss, but cannot tell one relaxation from another.
        left_out = ({"drift"} if not may_drift else set()) | (
            {"border", "one level"} if len(spectra.omega) < 3 else set()
        )
        self.of_the_device = [each for each in listing.DEVICE if not each.always and each.name not in left_out]

    def _account(self, joint: Joint, named: Parts) -> Circuit:
        layout, values = joint.biases.model.layout, joint.biases.model.values
        chosen = [
            (each.name, value)
            for each in (*layout.device, *layout.leads)
            for value in layout.shared(each)
            if each.name in layout.parts
        ]
        price = sum(value.price for _, value in chosen) + (0 if joint.biases.is_anchored else _LAGGING_PLATEAU)
        impossible = frozenset(name for name, value in chosen if not value.allows(values[value.name])) - named
        repetition = max(min(joint.repetition, len(joint.biases.rows) / FEWEST_VOICES), 1.0)
        return Account(layout.parts, joint, joint.cost, price, repetition, impossible)

    def _joint(self, parts: Parts, spectra: Spectra, values: Mapping[str, float], like: Joint | None = None) -> Joint:
        present = {value.name for each in listing.LEADS if each.name in parts for value in each.values}
        leads = Leads.of({**self.knowns.leads, **{name: values[name] for name in present & values.keys()}})
        layout = Layout(parts, self.knowns, sizes_of(self.spectra, leads), spectra.omega)
        x = layout.unknowns.vector(values)
        model = Model(layout, layout.unknowns.values(x))
        biases = replace(like.biases, model=model) if like else plain_start(spectra, model)
        return Joint(x, biases.descended(STEPS_TO_FOLLOW).with_own_scatter())

    def _from_the_plateau(self, parts: Parts, share: float) -> dict[str, float]:
        """Starting values, from where the capacitance is highest and traps are least in the way."""
        order = np.argsort(-self.spectra.at_reference(self.spectra.size))[: max(round(share * len(self.spectra.vg)), 1)]
        plateau = self.spectra.select(np.sort(order[spread_rows(len(order), _PLATEAU_BIASES)]))
        offered = (each.starts(self.sizes, {}) for each in listing.LEADS if each.name in parts)
        fits = []
        for values in next(filter(None, offered), [{}]):
            inside = Leads.of({**self.knowns.leads, **values}).taken_off(plateau.y, plateau.omega)
            values["rs"] = max(float(np.median(plateau.at_reference(1 / inside).real)), 0.0)
            for _ in range(2):  # the second time, Cox starts from what the first made of the leads
                joint = self._joint(parts, plateau, values).fitted()
                values = {name: value for name, value in joint.biases.model.values.items() if name != "cox"}
            fits.append((replace(joint, biases=joint.biases.with_own_scatter()).cost, values))
        return min(fits, key=lambda fit: fit[0])[1]

    def _afresh(self, parts: Parts) -> Joint:
        shares = _PLATEAU_SHARES if self.is_leaky and "contact" in parts else _PLATEAU_SHARES[:1]
        starts = [self._joint(parts, self.spectra, self._from_the_plateau(parts, share)) for share in shares]
        joint = min((start.settled(1, afresh=True) for start in starts), key=lambda each: each.cost)
        return joint.settled(_ROUNDS, afresh=True)

    def _changed(self, like: Circuit, parts: Parts, named: Parts) -> Circuit:
        """Fit a circuit that differs by one element from one that is fitted already."""
        values = like.fit.biases.model.values
        for each in self.of_the_device:
            if each.name in parts - like.parts and (starts := each.starts(self.sizes, values)):
                anew = {name: value for name, value in values.items() if name != "cox"} | starts[0]
                return self._account(self._joint(parts, self.spectra, anew).settled(_ROUNDS + 1, afresh=True), named)
        found = self._account(self._joint(parts, self.spectra, values, like.fit).fitted(), named)
        if behind(found, like) > _HOPELESS:
            return found
        return self._account(found.fit.settled(_ROUNDS, afresh=False), named)

    def ranked(self, named: Parts, optional: Parts) -> list[Circuit]:
        """Circuits with all of the leads ``named`` and any of ``optional``. A lead with starts has one of its own."""
        leads: list[Element] = [each for each in listing.LEADS[::-1] if each.name in optional]
        stand_ins = {each.name: each.replaces or each.name for each in (*leads, *self.of_the_device)}

        def neighbours(circuit: Circuit) -> list[Parts]:
            has, values = circuit.parts, circuit.fit.biases.model.values
            fewer = [has - {name} for name in sorted(has & stand_ins.keys(), key=lambda name: name == "rs")]
            near = self.of_the_device + [each for each in leads if not each.starts(self.sizes, values)]
            others = [
                frozenset(name for name in has if stand_ins.get(name) != stand_ins[each.name]) | {each.name}
                for each in near
                if each.name not in has
            ]
            return fewer + others

        common = named | ({"rs", "loss", "drift"} & stand_ins.keys())
        families = [common, *(common | {each.name} for each in leads if each.starts(self.sizes, {}))]
        starts = [self._account(self._afresh(parts), named) for parts in families]
        return explore(starts, neighbours, lambda like, parts: self._changed(like, parts, named))

    def plain_circuit_fits(self, leads: Parts) -> bool:
        """Whether one C and G a bias, behind these leads, follow the readings to three sigmas of their chi-square."""
        joint = self._joint(leads, self.spectra, self._from_the_plateau(leads, _PLATEAU_SHARES[0])).fitted()
        fit = joint.biases
        freedom, chi_square = fit.freedom.sum(), fit.chi_square.sum() * fit.scatter**2
        return bool(chi_square < freedom + 3 * np.sqrt(2 * freedom)) and joint.repetition == 1


def on_all_biases(joint: Joint, spectra: Spectra) -> Joint:
    """Each bias starts from the nearest one that was searched."""
    some = joint.biases
    nearest = np.round(np.linspace(0, len(some.rows) - 1, len(spectra.vg))).astype(int)
    biases = BiasFit(spectra, some.model, some.rows[nearest], some.branches[nearest], some.scatter)
    return replace(joint, biases=biases.descended(2 * STEPS_TO_FOLLOW)).settled(2, afresh=True)
