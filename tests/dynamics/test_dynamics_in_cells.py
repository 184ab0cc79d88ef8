import math

import pytest

from formulas import evaluate
from support.markets import TODAY
from tranchelet import TrancheletError
from tranchelet_addin import call
from tranchelet_addin.functions.registry import FUNCTIONS

QUOTES = [["Name", "Recovery", "Hazard"], ["A", 0.4, 0.03], ["B", 0.4, 0.05], ["C", 0.3, 0.01]]
PAIR, EQUITY = QUOTES[:3], [["", "A", "B", "C"], ["A", 1, None, None], ["B", 0.5, 1, None], ["C", 0.2, 0.3, 1]]
OURS = [f for f in FUNCTIONS.values() if f.category in ("First passage", "Term structure", "Contagion")]


@pytest.fixture(scope="module")
def market():
    return call("TL_MARKET", TODAY, 0.03, QUOTES)


def column(table, header):
    return [row[table[0].index(header)] for row in table[1:]]


@pytest.mark.parametrize("function", OURS, ids=lambda function: function.name)
def test_each_example_gives_a_number_or_a_rectangle(function):
    result = evaluate(function.example)
    assert result > 0 if isinstance(result, float) else len({len(row) for row in result}) == 1 < len(result)


def test_a_bridged_matrix_goes_straight_into_a_model(market):
    bridged = call("TL_BRIDGE_MATRIX", market, EQUITY, "5Y")
    assert bridged[2][1] == pytest.approx(column(call("TL_BRIDGE", market, 0.5, "A", "B", "5Y"), "Parameter")[0])
    equity, copula = (call("TL_MODEL", "Gaussian matrix", None, matrix) for matrix in (EQUITY, bridged))
    trade = call("TL_NTD", QUOTES, 1, "5Y")
    spreads = [
        call("TL_PRICE", trade, market, m, "Par spread (bp)")
        for m in (call("TL_MODEL", "First passage", equity), copula)
    ]
    assert spreads[0] == pytest.approx(spreads[1], rel=0.015)


def test_a_refused_point_of_a_curve_is_blank_with_its_reason(market):
    table = call("TL_BRIDGE", market, 0.0, "A", "B", "5Y", [0.2, 0.9], None, "paper")
    assert column(table, "Parameter")[1] == ""
    assert "Fréchet" in column(table, "Method")[1]


def test_firms_have_their_own_barriers(market):
    firms = [["Name", "Barrier (%)", "Volatility"], ["A", 55, None], ["B", None, 0.3]]
    table = call(
        "TL_BARRIER_CURVE", market, call("TL_MODEL", "First passage", [["Correlation", 0], ["Barrier", 0.4]], firms)
    )
    assert column(table, "Barrier")[::2] == pytest.approx([0.55, 0.4])
    assert column(table, "Volatility")[1] == pytest.approx(0.3)


def test_razaks_first_figure(market):
    table = call("TL_NTH_INTENSITY", PAIR, market, 0.6, 1, ["1Y", "5Y", "10Y"])
    assert column(table, "Intensity") == pytest.approx([0.067507, 0.062221, 0.059947], abs=1e-6)


def test_dependence_may_change_in_time(market):
    model = call("TL_MODEL", "Term structure free", None, [["Until", "Theta"], ["2Y", 1], ["4Y", 2]])
    table = call("TL_NTH_INTENSITY", PAIR, market, model, 1, ["1Y", "3Y", "9Y"])
    assert column(table, "Intensity") == pytest.approx([0.08, *[math.hypot(0.03, 0.05)] * 2])
    refined = call("TL_MODEL", "Refinement", [["Copula", call("TL_MODEL", "Clayton", 1)], ["Step", "1Y"]])
    assert column(call("TL_TERM_STRUCTURE", QUOTES, market, refined, 2, "3Y", "2Y"), "Difference") == pytest.approx(
        [0], abs=1e-8
    )


def test_a_link_acts_one_way(market):
    links = [["Defaulter", "Name", "Jump (bp)"], ["A", "B", 500]]
    model = call("TL_MODEL", "Contagion", [["Fit curves", False]], links)
    density = call("TL_CONTAGION_DENSITY", market, model, [["Name", "Default"], ["A", "1Y"], ["B", "3Y"]])
    assert density == pytest.approx(0.03 * 0.1 * math.exp(-0.03 - 0.05 - 0.2))
    assert dict(call("TL_SHOW", model))["Fit curves"] is False


def test_an_independent_density_is_the_normal_one(market):
    table = call("TL_IMPLIED_COPULA", market, 0.0, "A", "B", [0.49, 0.51], True)
    assert table[1] == pytest.approx([0.0, 1 / (2 * math.pi)], abs=1e-4)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("First passage",), "needs a Correlation"),
        (("Term structure free", [["Correlation", 0.3], ["Theta", 2]]), "one of the two"),
        (("Refinement", 0.3), "Step"),
        (("Contagion", None, [["Defaulter", "Name", "Jump"], ["A", "B", None]]), "no size"),
    ],
)
def test_an_incomplete_model_says_what_it_lacks(arguments, message):
    with pytest.raises(TrancheletError, match=message):
        call("TL_MODEL", *arguments)
