"""States of a frailty V, given which a name's uniform lies below p with probability exp(-V phi(p))."""

from dataclasses import dataclass

import numpy as np

from tranchelet._arrays import Flags, Floats
from tranchelet.models._factor_rules import padded
from tranchelet.models.model import States

# Outside these values of log(V phi) a name's probability is linear in V, or is zero, to rounding.
_LINEAR, _SETTLED = -16.0, 3.7
_MOST_SHARED = 256


@dataclass(frozen=True, eq=False)
class FrailtyStates(States):
    nodes: Floats  # log V
    generators: Floats  # log phi, by (date, level, name)
    decays: Floats  # log -phi'
    reflected: Flags  # by name: whether default is the other outcome

    @classmethod
    def over(cls, nodes: Floats, weights: Floats, generators: Floats, decays: Floats, reflected: Flags) -> list[States]:
        """From a rule with ascending nodes. A long one is cut down, date by date, to where some name is in doubt."""

        def states(dates: range) -> States:
            centres = np.sort(-generators[dates.start : dates.stop], axis=None)
            masses, points = padded(*_merged(nodes, weights, centres))
            return cls(dates, masses, points, generators, decays, reflected)

        shared = states(range(len(generators)))
        if len(shared.weights) <= _MOST_SHARED:
            return [shared]
        return [states(range(date, date + 1)) for date in range(len(generators))]

    def _exponents(self, dates: slice, states: slice) -> Floats:
        """-V phi."""
        generators, nodes = self.generators[dates], self.nodes[states]
        if max(np.abs(generators).max(), np.abs(nodes).max()) < 300:
            return np.asarray(np.maximum(-np.exp(generators)[..., None] * np.exp(nodes), -600.0))
        return np.asarray(-np.exp(np.clip(generators[..., None] + nodes, -600.0, 6.4)))

    def conditional(self, dates: slice, states: slice) -> Floats:
        x = self._exponents(dates, states)
        if not self.reflected.any():
            return np.exp(x, out=x)
        if self.reflected.all():
            return np.negative(np.expm1(x, out=x), out=x)
        return np.where(self.reflected[:, None], -np.expm1(x), np.exp(x))

    def slopes(self, dates: slice, states: slice) -> Floats:
        x = self._exponents(dates, states)
        return np.asarray(x * np.exp(x) * -np.exp(self.decays[dates] - self.generators[dates])[..., None])


def _merged(nodes: Floats, weights: Floats, centres: Floats) -> tuple[Floats, Floats]:
    """Weights and nodes, with each run of nodes at which no name is in doubt replaced by its mean frailty."""
    ahead = np.searchsorted(centres, nodes - _SETTLED)
    in_doubt = np.searchsorted(centres, nodes - _LINEAR) > ahead
    is_first = np.append(True, in_doubt[1:] | in_doubt[:-1] | (ahead[1:] != ahead[:-1]))
    starts = np.flatnonzero(is_first)
    tops, mass = np.maximum.reduceat(nodes, starts), np.add.reduceat(weights, starts)
    below = np.maximum(nodes - tops[np.cumsum(is_first) - 1], -600.0)
    return mass, tops + np.log(np.add.reduceat(weights * np.exp(below), starts) / mass)
