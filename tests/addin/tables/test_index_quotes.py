"""Tranche quotes, whole and in part."""

import pytest

from support.quote_tables import market_of, notes_of, rows_of
from tranchelet import TrancheletError
from tranchelet_addin import call

POOL = [["Name", "Recovery", "5Y"], *([f"Name {k}", 0.4, 60 + 4 * k] for k in range(30))]
EQUITY = "Attach|Detach|Upfront|Running\n0|0.1|0.1|500"


def skew(quotes, pool=POOL, terms=None):
    return call("TL_BASE_CORRELATION", pool, market_of(POOL), rows_of(quotes), "5Y", terms)


@pytest.mark.parametrize("quotes", [EQUITY, "Attach|Detach|Price|Coupon\n0|0.1|90|500"])
def test_the_skew_reprices_the_quote(quotes):
    model, trade = skew(quotes), call("TL_TRANCHE", POOL, 0, 0.1, "5Y", 500)
    assert call("TL_PRICE", trade, market_of(POOL), model, "Upfront") == pytest.approx(0.1, abs=1e-8)
    assert notes_of(model) == []


@pytest.mark.parametrize(
    ("quotes", "words"),
    [
        (f"{EQUITY}\n0.1|0.2|0|", "row 3.*half a quote"),
        ("Attach|Detach|Upfront|Running\n0|0.1|0.2|", "row 2.*half a quote"),
        (f"{EQUITY}\n0.1|0.2||100", "row 3.*blank beside what looks like a coupon"),
        ("Attach|Detach|Level|Kurs|Running\n0|0.1|a|90|500", "'Kurs'.*near 100"),
        ("Attach|Detach|UF close|Running\n0|0.1|10|500", "'UF close'.*upfront"),
        ("Tenor|0-10 upfront (%)|10-20 (bp)\n5Y|10|150", "Give each a row, under the headers Tranche"),
    ],
)
def test_a_quote_that_would_be_read_in_part_is_refused(quotes, words):
    with pytest.raises(TrancheletError, match=words):
        skew(quotes)


def test_upfronts_on_a_pool_with_defaults_are_noted_until_their_basis_is_given():
    pool = [["Name", "Realised recovery"], *([row[0], None] for row in POOL[1:]), ["Gone", 0.4]]
    assert "Upfront on" in notes_of(skew(EQUITY, pool))[0]
    assert notes_of(skew(EQUITY, pool, [["Upfront on", "Outstanding"]])) == []


@pytest.mark.parametrize("header", ["Weight", "Index weight", "Wgt (%)"])
def test_a_pools_weights_are_read(header):
    pool, market = [["Name", header], ["Name 0", 90], ["Name 29", 10]], market_of(POOL)
    singles = [call("TL_PRICE", call("TL_CDS", name, "5Y", 100), market, None, "PV") for name, _ in pool[1:]]
    value = call("TL_PRICE", call("TL_INDEX", pool, "5Y", 100), market, None, "PV")
    assert value == pytest.approx(0.9 * singles[0] + 0.1 * singles[1])


@pytest.mark.parametrize(
    ("header", "cells"),
    [("Foo", [0.9, 0.1]), ("Anteil", [90, 10]), ("Bar", [9e6, 1e6]), ("Status", ["Defaulted", None])],
)
def test_a_pools_unread_weights_and_defaults_are_known_by_their_values(header, cells):
    with pytest.raises(TrancheletError, match=f"'{header}'.*would be ignored"):
        call("TL_INDEX", [["Name", header], ["Name 0", cells[0]], ["Name 29", cells[1]]], "5Y")
