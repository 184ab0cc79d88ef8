"""A blotter under other systems' headers, against the same trade from Python's formulas."""

import random
import string
from datetime import date

import pytest

from support.books import priced, table
from support.quote_tables import TODAY, cds_figure, market_of, rows_of
from tranchelet import TrancheletError

QUOTES = rows_of("Ticker|Tier|Recovery|5Y\nALDER|SNRFOR|0.4|150\nALDER|SUBLT2|0.2|400")
TRADE = {"Trade": "A", "Product": "CDS", "Name": "ALDER", "Maturity": "2031-06-20"}
TERMS = {"Side": "Sell", "Notional": 5e6, "Coupon": 100.0}


def book(*trades):
    return {"Market": [["Valuation date", TODAY], ["Rate", 0.04]], "Quotes": QUOTES, "Trades": table(*trades)}


def worth(name="ALDER", more=()):
    terms = [["Side", "Sell"], ["Notional", 5e6], *more]
    return pytest.approx(cds_figure(market_of(QUOTES), name, "PV", "2031-06-20", 100, terms))


def instead(key, header, cell):
    return TRADE | {name: value for name, value in TERMS.items() if name != key} | {header: cell}


@pytest.mark.parametrize(
    ("key", "header", "cell"),
    [
        ("Side", "Buy Sell", "Sell"),
        ("Side", "B/S", "S"),
        ("Notional", "Quantity", 5e6),
        ("Notional", "Amount (MM)", 5),
        ("Coupon", "Running (bp)", 100),
        ("Coupon", "Fixed rate (%)", 1),
        ("Coupon", "Fixed rate", "1%"),
        ("", "Effective date", date(2026, 3, 21)),
        ("", "Comment", "Buy"),
        ("", "Counterparty", "Birch Bank"),
    ],
)
def test_a_usual_spelling_is_read(key, header, cell):
    assert priced(book(instead(key, header, cell))) == ([worth()], [])


def test_stratas_and_dtccs_headers():
    strata = {
        "Strata Trade Type": "Cds", "Id": "A", "Buy Sell": "Sell", "Currency": "USD", "Notional": 5e6,
        "Fixed Rate": 1, "Legal Entity Id": "ALDER", "End Date": "2031-06-20",
    }  # fmt: skip
    dtcc = {
        "Dissemination Identifier": "A", "Product": "CDS", "Underlying Asset Name": "ALDER", "Side": "Sell",
        "Effective Date": "2026-03-20", "Expiration Date": "2031-06-20", "Notional amount-Leg 1": "5,000,000",
        "Fixed rate-Leg 1": 0.01,
    }  # fmt: skip
    assert priced(book(strata))[0] == priced(book(dtcc))[0] == [worth()]


def test_a_future_effective_date_is_a_forward_start():
    trade = instead("", "Effective date", date(2028, 3, 20))
    assert priced(book(trade)) == ([worth(more=[["Start", "2028-03-20"]])], [])


@pytest.mark.parametrize(("header", "tier"), [("Tier", "SUBLT2"), ("Seniority", "Subordinated")])
def test_a_tier_chooses_the_curve(header, tier):
    assert priced(book(instead("", header, tier))) == ([worth("ALDER SUBLT2")], [])


@pytest.mark.parametrize(
    ("header", "cell", "words"),
    [("Tier", "SECDOM", "no SECDOM curve"), ("Digital", True, "is not read"), ("Side", "Long", "opposites")],
)
def test_a_term_that_cannot_be_priced_fails_only_its_trade(header, cell, words):
    (bad, good), _ = priced(book(TRADE | TERMS | {header: cell}, TRADE | TERMS | {"Trade": "B"}))
    assert words in bad and "Did you mean" not in bad and good == worth()


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(
    ("key", "cell"),
    [
        ("Side", "Sell"), ("Side", "Short"), ("Side", -1), ("Notional", 5e6), ("Notional", "5MM"), ("Coupon", 100),
        ("Coupon", 0.05), ("Start", date(2028, 3, 20)), ("Upfront", 97.5), ("Tier", "SUBLT2"),
    ],
)  # fmt: skip
def test_a_term_under_a_header_that_nobody_foresaw_is_known_by_its_values(key, cell, seed):
    header = "".join(random.Random(seed).choices(string.ascii_lowercase, k=7)) if seed else None
    with pytest.raises(TrancheletError, match=f"there is no {key} column"):
        priced(book(instead(key, header, cell)))


@pytest.mark.parametrize(("header", "cell"), [("Fixed rate", 1), ("Quantity", 5)])
def test_a_loose_header_with_no_clear_unit_is_refused(header, cell):
    with pytest.raises(TrancheletError, match=header):
        priced(book(instead("Coupon" if cell == 1 else "Notional", header, cell)))


@pytest.mark.parametrize(("key", "default"), [("Notional", 1e7), ("Side", "Buy"), ("Coupon", 0)])
def test_a_blank_in_a_filled_column_takes_the_default_with_a_note(key, default):
    (given, blank), (note,) = priced(
        book(TRADE | TERMS | {key: default or "0bp"}, TRADE | TERMS | {"Trade": "B", key: None})
    )
    assert given == blank and note.startswith(f"Trades row 3 (B), {key}")
