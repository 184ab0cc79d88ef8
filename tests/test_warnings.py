"""A price's warning goes with every figure made from it: in Python, in formulas and in books."""

import pickle

import numpy as np
import pytest

from support.books import QUOTES, book_of, records, tables_of, tranche
from support.desk_markets import market_of
from tranchelet import (
    BaseCorrelation,
    Firm,
    Simulation,
    Tranche,
    VarianceGamma,
    hedge_ticket,
    name_risk,
    price,
    scenario_grid,
    trade_risk,
)
from tranchelet_addin import call
from tranchelet_addin.books.actions import price_book
from tranchelet_addin.books.desk import compute_hedges
from tranchelet_addin.books.sample import RATE, VALUATION_DATE

MARKET = market_of(6)
STEEP = {0.15: 0.1, 0.3: 0.9}
UNEVEN = dict(zip(MARKET.names, np.sqrt(np.arange(2, 8)).tolist(), strict=True))
FIRMS = {name: Firm(None, 0.2, -0.2 * (name != "N0")) for name in MARKET.names}
CASES = {
    "ARBITRAGE": (Tranche(MARKET.names, 0.15, 0.3, "1Y"), BaseCorrelation(STEEP)),
    "impossible expected loss": (Tranche(UNEVEN, 0.15, 0.3, "1Y"), BaseCorrelation(STEEP)),
    "extrapolated beyond the skew": (Tranche(MARKET.names, 0.05, 0.15, "1Y"), BaseCorrelation(STEEP)),
    "zero drift": (Tranche(MARKET.names[:3], 0, 0.3, "6M"), VarianceGamma(FIRMS, 1.0)),
    "FEW PATHS PAY": (Tranche(MARKET.names, 0.45, 0.6, "6M"), Simulation(0.0, 5000)),
    "TARGET NOT MET": (Tranche(MARKET.names, 0, 0.3, "6M"), Simulation(0.3, 5000, target=1e-8)),
}


@pytest.mark.parametrize("words", CASES)
def test_in_python(words):
    trade, model = CASES[words]
    risk, ticket = name_risk(trade, MARKET, model), hedge_ticket([trade], MARKET, model)
    grid = scenario_grid(trade, MARKET, model, [0.0001])
    methods = [price(trade, MARKET, model).method, risk.method, trade_risk(trade, MARKET, model).method]
    said = [*methods, *ticket.approximations, *grid.methods, repr(grid), str(grid[0])]
    said += [" ".join(each.warnings) for each in (risk, ticket, grid, pickle.loads(pickle.dumps(grid)))]
    assert [each for each in said if words not in each] == []


def test_a_scenario_can_bring_a_warning_of_its_own():
    trade, model = Tranche(MARKET.names, 0.15, 0.3, "5Y"), BaseCorrelation({0.15: 0.3, 0.3: 0.7})
    tight = MARKET.with_quotes(MARKET.quotes.replace(spreads=0.02 * MARKET.quotes.spreads))
    assert ["ARBITRAGE" in price(trade, market, model).method for market in (MARKET, tight)] == [False, True]
    grid = scenario_grid(trade, MARKET, model, [0, -0.98], relative=True)
    assert ["ARBITRAGE" in method for method in grid.methods] == [False, True]
    assert (type(2 * grid), type(grid.max())) == (np.ndarray, np.float64)


def skew_table(low, high):
    return [["Detach", "Correlation"], [0.15, low], [0.3, high]]


@pytest.mark.parametrize("function", ["TL_RISK", "TL_TENOR_RISK", "TL_HEDGE_TICKET", "TL_SCENARIOS"])
def test_a_table_gains_a_last_column_only_with_a_warning(function):
    given = call("TL_TRANCHE", QUOTES, 0.15, 0.3, "1Y"), call("TL_MARKET", VALUATION_DATE, RATE, QUOTES)
    sound, steep = (
        call(function, *given, call("TL_MODEL", "Base correlation", None, skew_table(*ends)))
        for ends in ((0.3, 0.3), (0.1, 0.9))
    )
    assert steep[0] == [*sound[0], "Method"]
    assert all("ARBITRAGE" in row[-1] for row in steep[1:])


def test_in_books():
    terms = {"Attach": 0.15, "Detach": 0.3, "Maturity": "1Y"}
    # Three other methods come first, which is as many as a ticket lists.
    others = [tranche(f"T{seed}", Model=f"S{seed}", Pool="Few", Maturity="6M") for seed in range(3)]
    models = [["Model", "Kind", "Table"], ["Steep", "Base correlation", "Points"]]
    models += [[f"S{seed}", "Gaussian", None] for seed in range(3)]
    models = [[*row, cell] for row, cell in zip(models, ["Correlation", None, 0.1, 0.2, 0.3], strict=True)]
    few = [["Name", "Notional"], *([row[0], (2 + at) ** 0.5] for at, row in enumerate(QUOTES[1:4]))]
    tables = tables_of(
        *others, tranche("Bad", Model="Steep", **terms), Models=models, Points=skew_table(0.1, 0.9), Few=few
    )
    found = records(compute_hedges(book_of(tables)))
    for name in ("Trade risk", "Name risk", "Correlation risk"):
        assert {row["Trade"] for row in found[name] if "ARBITRAGE" in (row["Method"] or "")} == {"Bad"}, name
    assert all("ARBITRAGE" in row["Method"] for row in found["Hedge ticket"])
    found = records(price_book(book_of(tables, risk=True)))
    assert list(found["Totals"][0].items())[-1] == ("Warnings", "ARBITRAGE in 1 trade")
    assert records(price_book(book_of(tables)))["Totals"][0]["Warnings"] == "ARBITRAGE in 1 trade"
    assert all("ARBITRAGE" in row["Status"] for row in found["Name totals"])
    assert {row["Trade"] for row in found["Name risk"] if "ARBITRAGE" in (row["Method"] or "")} == {"Bad"}
