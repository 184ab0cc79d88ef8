"""A tranche's base tranches as its names see them, each at a copula that is held."""

import math
from collections.abc import Mapping
from functools import reduce
from operator import add
from typing import NamedTuple

from tranchelet._arrays import Floats
from tranchelet.loss.capped import Capped
from tranchelet.loss.sensitivity import Sensitivity
from tranchelet.models.model import Model
from tranchelet.pricing.tranche import Slice, Structure
from tranchelet.products.portfolio import Tranche


class Part(NamedTuple):
    """A capped total, and its weight by date in the buyer's PV per unit of notional."""

    capped: Capped
    weights: Floats
    jump_weights: Floats


def parts_of(tranche: Tranche, slices: list[Slice]) -> list[Part]:
    parts = []
    for sign, structure, low, high in slices:
        ends = ((tranche.attach, -sign, low), (tranche.detach, sign, high))
        for copula in dict.fromkeys((low, high)):
            parts += base_parts(tranche, structure, copula, {end: side for end, side, own in ends if own == copula})
    return parts


def base_parts(tranche: Tranche, structure: Structure, copula: Model, signs: Mapping[float, float]) -> list[Part]:
    """For base tranches to some strikes, with a sign each, at the tranche's coupon on the structure's dates."""
    rule, width, bases = structure.rule, tranche.detach - tranche.attach, structure.bases(copula)
    on_write_down = tranche.coupon * rule.on_outstanding / width
    on_loss = rule.on_loss / width + on_write_down
    on_jump = on_loss.copy()
    on_jump[0] += 0.0 if structure.timeline.is_forward else 1 / width  # paid at once, and so no longer in the legs
    pool, drops_out = (structure.exposure, structure.market), bool(structure.since)
    parts = [Part(Capped(bases.loss, signs, *pool, drops_out=drops_out), on_loss, on_jump)]
    amortised = tranche.recovery_amortisation
    if caps := {cap: -sign for end, sign in signs.items() for _, cap in bases.totals(end, amortised)[1:]}:
        caps[math.inf] = -sum(caps.values())
        recovered = Capped(bases.recovery, caps, *pool, drops_out=drops_out, is_loss=False)
        parts.append(Part(recovered, on_write_down, on_write_down))
    return parts


def value_of(parts: list[Part], refinement: int) -> float:
    return sum(part.capped.value(part.weights, refinement) for part in parts)


def sensitivity_of_parts(parts: list[Part], refinement: int) -> Sensitivity:
    return reduce(add, (part.capped.sensitivity(part.weights, part.jump_weights, refinement) for part in parts))
