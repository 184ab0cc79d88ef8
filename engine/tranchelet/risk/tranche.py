"""Tranches' sensitivities, from the adjoint of the loss recursion."""

from dataclasses import replace
from functools import cache

import numpy as np

from tranchelet.loss.refinement import finer, mixed
from tranchelet.loss.sensitivity import Sensitivity
from tranchelet.market.market import Market
from tranchelet.models.base_correlation import BaseCorrelation
from tranchelet.models.model import Model
from tranchelet.pricing.legs import warned
from tranchelet.pricing.strikes import Readers, strike_models
from tranchelet.pricing.tranche import Structure
from tranchelet.products.portfolio import Tranche
from tranchelet.risk.held_copulas import Part, parts_of, sensitivity_of_parts
from tranchelet.risk.mapping import through_mapping

# For the last refinement's move, as shares of the largest name's figure: to stop at, and to say nothing of.
_JUMP_TOLERANCE, _FINE = 5e-4, 1e-3
_LEAST = 1e-9  # of the notional


def tranche_sensitivity(tranche: Tranche, market: Market, model: Model) -> Sensitivity:
    structure, strikes = Structure(tranche, market), {tranche.attach, tranche.detach}
    readers = Readers.of(model, tranche, market) if isinstance(model, BaseCorrelation) else None
    models = readers.models(strikes) if readers else strike_models(model, tranche, market, strikes)
    parts = parts_of(tranche, structure.slices(tranche, models))
    if is_exact := all(part.capped.is_exact(0) for part in parts):
        result, grid, warnings = sensitivity_of_parts(parts, 0), 0, structure.warnings(tranche, models)
        method = warned(f"{model.label}, exact loss recursion", warnings)
    else:
        legs = structure.price([tranche], models)[0].legs
        result, grid, remark = _on_grids(parts, legs.effort)
        method, warnings = legs.method + remark, legs.warnings
    if readers and readers.main.model.mapping != "None":
        more = through_mapping(tranche, structure, readers, grid, result.jump)
        result, method, warnings = result + more, warned(method, more.warnings), warnings + more.warnings
    return replace(result, method=f"Adjoint of: {method}", is_exact=is_exact, warnings=warnings)


def _on_grids(parts: list[Part], effort: float) -> tuple[Sensitivity, int, str]:
    """A default can bring a strike up against a likely loss, so jumps may need a finer grid than the price."""
    on_grid, grid = cache(lambda grid: sensitivity_of_parts(parts, grid)), max(finer(effort), 1)

    def move(field: str, grid: int) -> float:
        """Since the grid before, as a share of the largest name's figure."""
        if all(part.capped.is_exact(grid) for part in parts):
            return 0.0
        coarse, fine = getattr(on_grid(grid - 1), field), getattr(on_grid(grid), field)
        return float(np.abs(fine - coarse).max() / max(np.abs(fine).max(), _LEAST))

    doubts = {"recovery sensitivities": move("recovery", grid)}
    while move("jump", grid) > _JUMP_TOLERANCE and not any(part.capped.is_finest(grid) for part in parts):
        grid += 1
    doubts["jumps"] = move("jump", grid)
    remark = "".join(
        f"; {figures} within about {100 * doubt:.2g}% of the largest"
        for figures, doubt in doubts.items()
        if doubt > _FINE
    )
    if not effort:  # the price is exact, and only a default today is off its levels
        return on_grid(grid), grid, f"; risk on a mean-preserving grid{remark}"
    # Slopes are those of the very grids that gave the price, so that they agree with bumping it.
    hazards, recovery = (
        mixed(effort, lambda own: on_grid(own).hazards),
        mixed(effort, lambda own: on_grid(own).recovery),
    )
    return Sensitivity(hazards, recovery, on_grid(grid).jump), grid, remark
