import pytest

from tranchelet import TrancheletError
from tranchelet_addin import call

NAMES = [["Name", "Recovery", "5Y"], *([f"N{k}", 0.4, 30 + k] for k in range(50))]
RUN = [["Tranche", "Upfront (%)", "Coupon (bp)"], ["0-3%", "37.5/38.5", 100], ["3-7%", "9.5/10.5", 100]]


@pytest.fixture(scope="module")
def market():
    return call("TL_MARKET", "2026-03-20", 0.04, NAMES)


@pytest.mark.parametrize("function", ["TL_BASE_CORRELATION", "TL_IMPLIED_FACTOR"])
def test_quote_risk_nets_a_range_and_an_index_tranche_hedges_itself(market, function):
    model = call(function, NAMES, market, RUN, "5Y")
    held = call("TL_TRANCHE", NAMES, 0.03, 0.07, "5Y", 100)
    sold = call("TL_INDEX", NAMES, "5Y", 100, [["Side", "Sell"], ["Notional", 5e7]])
    header, *rows = call("TL_QUOTE_RISK", [[held], [None], [sold]], market, model)
    assert header[:6] == ["Instrument", "Attach", "Detach", "Maturity", "Sensitivity", "Hedge"]
    assert [row[5] for row in rows] == pytest.approx([0, 1e7, -5e7], abs=1e4)
    assert [row[4] for row in rows] == pytest.approx([0, 1e5, -5e5], abs=500)
    assert rows[-1][0] == "Index" and call("TL_PRICE", held, market, model, "Upfront") == pytest.approx(0.1, abs=1e-6)


def test_show_gives_the_distribution_and_the_misses(market):
    header, *rows = call("TL_SHOW", call("TL_IMPLIED_FACTOR", NAMES, market, RUN, "5Y"))
    columns = dict(zip(header, zip(*rows, strict=True), strict=True))
    assert sum(columns["Probability"]) == pytest.approx(1)
    assert columns["Miss (bp)"][:3] == (pytest.approx(0, abs=0.01), pytest.approx(0, abs=0.01), "")


def test_a_miss_is_a_note_and_under_strict_a_refusal(market):
    run = [*RUN, ["7-10%", "14.5/15.5", 100]]
    model = call("TL_IMPLIED_FACTOR", NAMES, market, run, "5Y")
    assert any("7-10%" in where and "misses it" in text for where, text in call("TL_NOTES", model)[1:])
    assert "QUOTES MISSED" in call("TL_PRICE", call("TL_FTD", NAMES[:5], "5Y"), market, model, "Method")
    with pytest.raises(TrancheletError, match="misses it"):
        call("TL_IMPLIED_FACTOR", NAMES, call("TL_MARKET", "2026-03-20", 0.04, NAMES, [["Strict", True]]), run, "5Y")


@pytest.mark.parametrize("level", [[52, None], [None, 52]])
def test_a_reference_under_bid_and_ask_is_one_number(market, level):
    terms, rows = [["Coupon", 100], ["Quote type", "Upfront"]], [["0-3%", 37.5, 38.5], ["3-7%", 9.5, 10.5]]
    one, two = (
        call("TL_RUN", NAMES, market, [["Tranche", "Bid", "Ask"], *rows, ["Ref", *own]], "5Y", terms)
        for own in (level, [52, 52])
    )
    assert [row[:-1] for row in one] == [row[:-1] for row in two]
