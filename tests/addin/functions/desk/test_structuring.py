"""The formulas' units, against TL_PRICE and Python."""

import pytest

import tranchelet as tl
from support.books import QUOTES
from tranchelet import TrancheletError
from tranchelet_addin import call
from tranchelet_addin.functions.registry import handle_reader

MARKET = call("TL_MARKET", "2026-02-11", 0.04, QUOTES)


def tranche(attach=0.03, detach=0.07, coupon=100):
    return call("TL_TRANCHE", QUOTES, attach, detach, "5Y", coupon)


@pytest.mark.parametrize(("field", "target"), [("Par spread (bp)", 250), ("par spread", "2.5%")])
def test_a_spread_is_in_bp_and_a_strike_is_a_fraction(field, target):
    attach = call("TL_SOLVE", tranche(), MARKET, 0.3, "attach", field, target)
    assert call("TL_PRICE", tranche(attach, attach + 0.04), MARKET, 0.3, "Par spread (bp)") == pytest.approx(250)


def test_a_coupon_is_in_bp_and_a_swap_needs_no_model():
    swap = call("TL_CDS", QUOTES[1][0], "5Y")
    spread = call("TL_PRICE", swap, MARKET, None, "Par spread (bp)")
    assert call("TL_SOLVE", swap, MARKET, None, "Coupon", "PV", 0, 1, 5000) == pytest.approx(spread)
    with pytest.raises(TrancheletError, match="Give a correlation or a model"):
        call("TL_SOLVE", tranche(), MARKET, None, "Coupon", "PV", 0)


def test_a_simulated_answer_says_so():
    ((coupon, method),) = call("TL_SOLVE", tranche(), MARKET, call("TL_SIMULATION", 0.3, 5000), "Coupon", "Upfront", 0)
    assert "Monte Carlo" in method and coupon > 100


def test_a_percentage_typed_as_a_spread_is_refused():
    with pytest.raises(TrancheletError, match=r"Target: .* may not be in bp"):
        call("TL_SOLVE", tranche(), MARKET, 0.3, "Attach", "Par spread (bp)", 0.025)


def test_a_note_is_pythons():
    terms = [["Index rate", "3.5%"], ["Issuer spread", 60]]
    shown = dict(call("TL_FUNDED_NOTE", tranche(), MARKET, 0.3, terms))
    trade, market = handle_reader(tl.Trade)(tranche()), handle_reader(tl.Market)(MARKET)
    note = tl.price_note(trade, market, 0.3, index_rate=0.035, issuer_spread=0.006)
    assert (shown["Dirty price"], shown["Par coupon (bp)"]) == pytest.approx((note.dirty_price, 1e4 * note.par_coupon))
    at_par = tranche(coupon=shown["Par coupon (bp)"])
    assert call("TL_FUNDED_NOTE", at_par, MARKET, 0.3, terms, "Clean price") == pytest.approx(100)
