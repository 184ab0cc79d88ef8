import pytest

from support.formulas import QUOTES
from tranchelet_addin import call
from tranchelet_addin.books.sample import RATE, VALUATION_DATE


@pytest.fixture(scope="module")
def market():
    return call("TL_MARKET", VALUATION_DATE, RATE, QUOTES)


def test_risk_tables_agree_with_each_other(market):
    trades = [call("TL_TRANCHE", QUOTES, 0.03, 0.07, "5Y", 100), None, call("TL_CDS", "Sample 002", "5Y", 100)]
    header, *rows = call("TL_RISK", trades[0], market, 0.3)
    assert header[:4] == ["Name", "CS01", "Delta", "Jump to default"]
    cs01 = [row[1] for row in rows]
    assert [sum(row[1:]) for row in call("TL_TENOR_RISK", trades[0], market, 0.3)[1:]] == pytest.approx(cs01)
    assert dict(call("TL_TRADE_RISK", trades[0], market, 0.3))["CS01"] == pytest.approx(sum(cs01))
    _, down, up = call("TL_SCENARIOS", trades[0], market, 0.3, [[-0.1, 0.1]])
    assert (up[1] - down[1]) / 0.2 == pytest.approx(sum(cs01), rel=1e-5)
    ticket = call("TL_HEDGE_TICKET", trades, market, [0.3, "ignored beside a blank trade", None])
    assert ticket[1][:3] == ["Sample 001", "Sell", pytest.approx(rows[0][2])]
    assert ticket[2][4] == pytest.approx(cs01[1] + call("TL_RISK", trades[2], market)[1][1])


@pytest.mark.parametrize("paths", [None, 5000])
def test_an_impossible_scenario_fails_only_its_cells(market, paths):
    given = call("TL_FTD", QUOTES[:4], "5Y", 100), market, call("TL_SIMULATION", 0.3, paths) if paths else 0.3
    header, negative, wider = call("TL_SCENARIOS", *given, [[-5000, 25]], [[0.8, 0.1]])
    assert len(header) == len(negative) == 3 + bool(paths)
    assert all(cell.startswith("#NOT PRICED: ") for cell in [*negative[1:], wider.pop(1)])
    assert wider == call("TL_SCENARIOS", *given, 25, 0.1)[1]
