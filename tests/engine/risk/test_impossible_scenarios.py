"""An impossible scenario fails alone: the rest are those of a grid that never had it."""

from dataclasses import dataclass

import numpy as np
import pytest

from support.markets import mixed_market, names
from tranchelet import (
    CDS,
    BaseCorrelation,
    Clayton,
    Contagion,
    Copula,
    FirstPassage,
    Market,
    NthToDefault,
    Pool,
    Quotes,
    Simulation,
    StudentT,
    Tranche,
    TrancheletError,
    price,
    scenario_grid,
    scenario_table,
    to_frame,
)
from tranchelet.pricing.simulation.pricer import Run

MARKET = mixed_market(6, 200)
TRANCHE, BASKET = Tranche(Pool(names(6)), 0.061, 0.173, "3Y", 0.03), NthToDefault(Pool(names(3)), 2, "3Y", 0.02)
SPREADS, CORRELATIONS = [0.001, -0.05, 0.0, 1e5, -0.0005], [0.05, -40.0, 0.0]
CASES = {
    "recursion": (TRANCHE, 0.3),
    "skew": (TRANCHE, BaseCorrelation({0.03: 0.2, 0.3: 0.4})),
    "enumeration": (BASKET, Contagion(jump_ratio=1.5)),
    "shared draws": (TRANCHE, Simulation(StudentT(0.3, 5), 5_000)),
    "uniforms": (BASKET, Simulation(Clayton(0.5), 5_000)),
    "own draws": (BASKET, Simulation(FirstPassage(0.3), 5_000)),
}


def failed(table):
    return np.array([[isinstance(cell, str) for cell in row] for row in table.changes])


def possible(rows):
    return tuple(row[::2] for row in rows[::2])


@pytest.mark.parametrize("case", CASES)
def test_the_other_cells_are_exactly_those_of_a_grid_without_it(case):
    trade, model = CASES[case]
    table = scenario_table(trade, MARKET, model, SPREADS, CORRELATIONS)
    alone = scenario_table(trade, MARKET, model, SPREADS[::2], CORRELATIONS[::2])
    assert possible(table.changes) == alone.changes and not failed(alone).any() and failed(table).sum() == 9
    assert (table.standard_errors and possible(table.standard_errors)) == alone.standard_errors
    assert (table.methods[::2], table.warnings) == (alone.methods, alone.warnings)
    for reason in {cell for row in table.changes for cell in row if isinstance(cell, str)}:
        assert reason.startswith("#NOT PRICED: with spreads ") and reason.endswith(". Give a smaller shift.")
        assert len(reason) <= 255 and "\n" not in reason
    with pytest.raises(TrancheletError, match="it is out of range; give a smaller shift"):
        scenario_grid(trade, MARKET, model, SPREADS[1:], CORRELATIONS)


def test_a_reason_names_the_cause_and_not_the_remedy_for_a_typed_figure():
    (_, high), (negative, _) = scenario_table(TRANCHE, MARKET, 0.3, [0, -0.05], [0, 0.8]).changes
    assert "correlation +0.8, Correlation: 1.1 is not between 0 and 1. Give a smaller" in high
    assert "spreads -500 bp, N0, 1Y: the spread is negative, and 5 more names fail. Give a smaller" in negative


def test_a_long_name_leaves_room_for_the_remedy():
    name = "A. B. " * 60 + "Co"
    market = Market.bootstrap(MARKET.valuation_date, 0.03, Quotes([name], ["5Y"], [[4e-4]], recoveries=[0.4]))
    (reason,), (change,) = scenario_table(CDS(name, "5Y", 0.01), market, None, [-0.0005, 0.0005]).changes
    assert len(reason) == 255 and reason.endswith("Give a smaller shift.") and change > 0


def test_with_no_possible_scenario_there_is_no_table():
    with pytest.raises(TrancheletError, match="spreads -500 bp"):
        scenario_table(TRANCHE, MARKET, Simulation(0.3, 5_000), [-0.05, 0], [0.8])


@dataclass(frozen=True)
class Independent(Copula):
    label = "Independence"

    def uniforms(self, names, paths, generator):
        return generator.random((paths, len(names)))


def test_a_model_with_nothing_to_shift_keeps_its_unshifted_column():
    table = scenario_table(BASKET, MARKET, model := Simulation(Independent(), 5_000), [0.001], [0, 0.1])
    assert table.changes[0][0] == scenario_grid(BASKET, MARKET, model, [0.001])[0, 0]
    assert table.changes[0][1].startswith("#NOT PRICED: Correlation shift: ")


def test_a_refusal_in_the_middle_of_a_shared_draw_fails_only_its_own_run(monkeypatch):
    model, spreads, batches = Simulation(0.3, 5_000), [0.001, 0.5, 0.0], Run.batches
    alone = scenario_table(TRANCHE, MARKET, model, spreads[::2], [0, 0.1])

    def refusing(run, *arguments):
        if run.sampler.reach.min() > 0.7:
            raise TrancheletError("Model: a path is too wild. Tame it.")
        return batches(run, *arguments)

    monkeypatch.setattr(Run, "batches", refusing)
    table = scenario_table(TRANCHE, MARKET, model, spreads, [0, 0.1])
    assert table.changes[::2] == alone.changes and all("too wild" in cell for cell in table.changes[1])
    with pytest.raises(TrancheletError, match="too wild"):
        scenario_grid(TRANCHE, MARKET, model, spreads, [0, 0.1])


def test_its_frame_has_the_shifts_and_the_reasons():
    table = scenario_table(TRANCHE, MARKET, 0.3, [0.001, -0.05], [0, 0.8])
    frame = to_frame(table)
    assert frame.loc[0.001, 0] == table.changes[0][0] and frame.loc[-0.05, 0.8] == table.changes[1][1]
    assert not frame.isna().any(axis=None)


def test_a_spread_may_be_shifted_to_just_zero():
    for level in range(1, 31):
        quotes = Quotes(["A"], ["5Y"], level / 1e4, recoveries=0.4)
        market, swap = Market.bootstrap(MARKET.valuation_date, 0.04, quotes), CDS("A", "5Y")
        assert scenario_grid(swap, market, None, [-level / 1e4])[0, 0] == pytest.approx(-price(swap, market).pv)
