"""A run in each form that dealers send, against the plain figures that it stands for."""

import random
import re
from datetime import date

import pytest

from support.quote_tables import rows_of
from tranchelet import IndexQuote, Tenor, TrancheletError
from tranchelet_addin.tables.cells import Percent
from tranchelet_addin.tables.notes import noting
from tranchelet_addin.tables.run.quotes import RUN_KEYS, read_run
from tranchelet_addin.tables.settings import read_settings
from tranchelet_addin.tables.table import Range

FIVE, SEVEN, SERIES = Tenor(60), Tenor(84), date(2030, 12, 20)
# Attach, detach, upfront, running, bid, ask
TWO_WAY = [(0, 0.03, 0.2875, 0.01, 0.285, 0.29), (0.03, 0.07, 0.045, 0.01, 0.0425, 0.0475)]
TWO_WAY += [(0.07, 1, -0.03, 0.01, -0.0325, -0.0275)]
PLAIN = "Tranche|Upfront|Coupon\n0-3%|28.5/29|100\n3-7%|4.25/4.75|100\n7-100%|-3.25/-2.75|100"


def read(rows, maturity=FIVE, **terms):
    keys = Range("Terms", [[key.replace("_", " "), value] for key, value in terms.items()])
    with noting() as ledger:
        source = Range("Quotes", rows_of(rows) if isinstance(rows, str) else rows)
        run = read_run(source, date(2026, 3, 20), maturity, read_settings(keys, RUN_KEYS))
    run.check()
    return run.quotes, " ".join(map(str, ledger.notes))


def figures(quotes):
    return [pytest.approx((*quote[:4], quote.bid, quote.ask), abs=1e-14) for quote in quotes]


@pytest.mark.parametrize(
    ("run", "terms"),
    [
        (PLAIN, {}),
        (PLAIN.replace("Upfront", "B/O"), {"quote_type": "Upfront"}),
        ("Strikes|Bid/Ask (pts)|Cpn\n0\u20133|28 1/2 / 29|1%\n3%\u20147%|4¼/4¾|1%\n7 to 100|-3 1/4/-2 3/4|1%", {}),
        ("|Upfront bid|Upfront offer\nEquity 0-3%|28 1/2|29\n3-7%|4.25|4.75\n7-100%|-3.25|-2.75", {"coupon": 100}),
        ("Tranche|Bid|Ask\n0-3|28.5|29\n3-7|4.25|4.75\n7-100|-3.25|-2.75", {"coupon": 100, "quote_type": "Upfront"}),
        ("Tranche|Bid px|Ask px|Running\n0-3|71|71.5|100\n3-7|95.25|95.75|100\n7-100|102.75|103.25|100", {}),
        ("Prices, 100bp running\nTranche|Market\n0-3|71/71.5\n3-7|95.25/95.75\n7-100|102.75/103.25", {}),
        ("Tranche|Quote\n0-3|28.5/29% + 100\n3-7|4.25/4.75 pts + 100bp\n7-100|-3.25/-2.75% + 1%", {}),
        ("Tranche|Upfront|Coupon\n0-3%|28,5/29|100\n3-7%|4,25/4,75|100\n7-100%|\u22123,25/\u22122,75|100", {}),
        ("|0-3%|3-7%|7-100%\nUpfront bid|28.5|4.25|-3.25\nUpfront ask|29|4.75|-2.75\nCoupon|100|100|100", {}),
        (
            "Attach|Detach|Upfront|Bid|Ask|Running\n0|0.03|0.2875|0.285|0.29|100\n0.03|0.07|0.045|0.0425|0.0475|100\n"
            "0.07|1|-0.03|-0.0325|-0.0275|100",
            {},
        ),
    ],
)
def test_every_form_of_one_run_reads_alike_and_needs_no_note(run, terms):
    quotes, notes = read(run, **terms)
    assert (figures(quotes), notes) == (TWO_WAY, "")
    assert [quote[:2] for quote in quotes] == [row[:2] for row in TWO_WAY]  # to the bit, for a skew is keyed on them


@pytest.mark.parametrize(
    ("cells", "kind"), [("28.5/29 4.25/4.75 -3.25/-2.75", "upfronts"), ("71/71.5 95.25/95.75 102.75/103.25", "prices")]
)
def test_quotes_that_do_not_say_what_they_are_are_known_by_their_shape_and_noted(cells, kind):
    rows = [["Tranche", "Bid/Ask"], *zip(["0-3", "3-7", "7-100"], cells.split(), strict=True)]
    quotes, notes = read([list(row) for row in rows], coupon=100)
    assert figures(quotes) == TWO_WAY and f"read as {kind}" in notes


@pytest.mark.parametrize(
    "run",
    [
        "Tranche|Upfront|Spread|Coupon|Delta\n0-3%|28.5/29||500|7.5x\n3-7%||180/185||3",
        "Tranche|Upfront|Running|Delta\n0-3%|28.5/29|500|7.5\n3-7%||180/185|3.0 X",
        "Tranche|Quote|Delta\n0-3%|28.5/29 + 500|7.5\n3-7%|180/185bp|3",
        "Tranche|Bid|Ask|Unit|Coupon|Delta\n0-3%|28.5|29|%|500|7.5\n3-7%|180|185|bp||3",
    ],
)
def test_an_equity_in_points_and_a_mezzanine_in_spread(run):
    (equity, mezzanine), notes = read(run)
    assert (equity.upfront, equity.running, equity.delta, equity.running_bid) == pytest.approx(
        (0.2875, 0.05, 7.5, None)
    )
    assert mezzanine[2:4] + mezzanine[5:10] == pytest.approx((0, 0.01825, None, None, 0.018, 0.0185, 3)) and not notes


@pytest.mark.parametrize(
    ("second", "third"),
    [
        (date(2026, 3, 7), date(2026, 7, 15)),
        (date(2026, 7, 3), date(2015, 7, 1)),
        (46088.0, 42186.0),  # 7 March 2026 and July 2015, as a formula gets them
        ("07-Mar", "Jul-15"),
    ],
)
def test_labels_that_excel_made_dates_of_are_recovered_and_noted(second, third):
    quotes, notes = read([["Tranche", "Spread"], ["0-3", 900.0], [second, 200.0], [third, 80.0], ["15-100", 20.0]])
    assert [quote[:2] for quote in quotes] == [(0, 0.03), (0.03, 0.07), (0.07, 0.15), (0.15, 1)]
    assert "read as 3-7%" in notes and "read as 7-15%" in notes


@pytest.mark.parametrize(
    ("run", "terms"),
    [
        (PLAIN, {"reference": 52}),
        (PLAIN, {"reference_spread": "51.5/52.5"}),
        (f"Ref|52\n{PLAIN}", {}),
        (f"Tranches as of the close, ref. 52bp\n{PLAIN}", {}),
        (f"{PLAIN}\nRef|52", {}),
        (f"{PLAIN}\nIndex ref: 52", {}),
        (f"{PLAIN}\nIndex|51.5/52.5|100", {}),
        (f"{PLAIN}\nRef spread||52", {}),
        ("Tranche|Upfront|Coupon|Ref\n0-3%|28.5/29|100|52\n3-7%|4.25/4.75|100|\n7-100%|-3.25/-2.75|100|52", {}),
    ],
)
def test_the_reference_may_stand_anywhere(run, terms):
    quotes, notes = read(run, index_coupon=100, **terms)
    assert (figures(quotes), notes) == (TWO_WAY, "")
    assert [quote.reference for quote in quotes] == [pytest.approx(IndexQuote(FIVE, 0.0052, 0.01))] * 3


@pytest.mark.parametrize(
    "run",
    [
        "Tranche|Price|Coupon|Ref\n0-15%|70|500|108.0275\n15-25%|104|500|",
        "Tranche|Upfront|Coupon|Index price\n0-15%|30|500|108.0275\n15-25%|-4|500|",
        "Tranche|Upfront|Coupon\n0-15%|30|500\n15-25%|-4|500\n0-100%|-8.0275|500",
    ],
)
def test_a_reference_in_price(run):
    quotes, _ = read(run)
    assert quotes[1].reference == pytest.approx(IndexQuote(FIVE, None, 0.05, -0.080275))


def test_what_is_assumed_of_a_reference_is_noted():
    assert "taken to pay 100 bp" in read(PLAIN, reference=52)[1]
    assert "read as a par spread" in read("Tranche|Spread\n0-3%|900\n3-7%|200", reference=52)[1]
    assert "52 bp in the key Reference, which is used" in read(f"{PLAIN}\nRef|53", reference=52)[1]
    assert "no level is read" in read(f"Ref 52 or ref 53\n{PLAIN}")[1]
    assert read("Index 45\nAttach|Detach|Running\n0|0.03|900")[0][0].reference is None
    assert read("Attach|Detach|Running|Ref\n0|0.03|900|1\n0.03|0.07|200|2")[0][0].reference is None


@pytest.mark.parametrize(
    "run",
    [
        "Tenor|Tranche|Spread|Ref\n5Y|0-3%|900|52\n5Y|3-7%|200|\n7Y|0-3%|1000|70\n7Y|3-7%|300|",
        "Tranche|5Y spread|7Y spread\n0-3%|900|1000\n3-7%|200|300\nRef|52|70",
        "|5Y||7Y|\nTranche|Bid|Ask|Bid|Ask\n0-3%|890|910|990|1010\n3-7%|195|205|295|305\nRef|52|52|70|70",
        "5Y ref 52\nTranche|Spread\n0-3%|900\n3-7%|200\n7Y ref 70\nTranche|Spread\n0-3%|1000\n3-7%|300",
        "5Y|Spread\n0-3%|900\n3-7%|200\nRef|52\n7Y|Spread\n0-3%|1000\n3-7%|300\nRef|70",
        "Tranche|Spread|Ref\n5Y 0-3%|900|52\n5Y 3-7%|200|52\n7Y 0-3%|1000|70\n7Y 3-7%|300|70",
        "Tenor|0-3%|3-7%|Ref\n5Y|900|200|52\n7Y|1000|300|70",
    ],
)
@pytest.mark.parametrize("series", ["", "CDX IG 44"])
def test_several_maturities(run, series):
    quotes, notes = read(f"{series}\n{run}", None, index_coupon=100, quote_type="Spread")
    five, seven = (date(2030, 6, 20), date(2032, 6, 20)) if series else (FIVE, SEVEN)
    found = {(q.maturity, q.detach): (round(1e4 * q.running), round(1e4 * q.reference.spread)) for q in quotes}
    assert found == {
        (five, 0.03): (900, 52),
        (five, 0.07): (200, 52),
        (seven, 0.03): (1000, 70),
        (seven, 0.07): (300, 70),
    }
    assert all(quote.reference.maturity == quote.maturity for quote in quotes) and not notes


def test_an_equity_that_alone_has_a_coupon_is_in_points():
    quotes, notes = read("Indicative prices @ 07:30\nTranche|Mid|Coupon\n0-3%|28.5|500\n3-7%|180|\n7-15%|60|")
    assert [quote[2:4] for quote in quotes] == [(0.285, 0.05), (0, 0.018), (0, 0.006)] and not quotes[0].reference
    assert "read as upfronts and then spreads" in notes


def test_a_plain_tables_other_columns_stay_unread():
    (quote,), notes = read("Attach|Detach|Upfront|Running|Par spread|Market upfront|Ref\n0|0.03|0|900|905|0.1|2026-7A")
    assert (quote.upfront, quote.running, quote.reference) == (0, 0.09, None)
    assert "'Par spread' and 'Market upfront' are not read" in notes


@pytest.mark.parametrize("name", ["0-3% +500", "0-3% (500bp)", "Equity 0-3%, 5% running", "0-3 cpn 500"])
@pytest.mark.parametrize(("title", "terms"), [("", {"coupon": 100}), ("100bp running\n", {})])
def test_a_coupon_in_a_tranches_name_is_its_own(name, title, terms):
    quotes, notes = read(f"{title}Tranche|Upfront\n{name}|18.5\n3-7%|4.5", **terms)
    assert ([quote.running for quote in quotes], notes) == ([0.05, 0.01], "")


@pytest.mark.parametrize(
    ("run", "words"),
    [
        (f"IG45 5Y vs 52\n{PLAIN}", "'vs 52' in a title is not read"),
        (f"IG45 5Y x52\n{PLAIN}", "'x52'"),
        (f"IG45 Dec28\n{PLAIN}", "'Dec28'"),
        (f"IG45 20 Dec 2028\n{PLAIN}", "'20-Dec-2028'"),
        (f"Series 43 5Y\n{PLAIN}", "'Series 43'"),
        (f"IG45 as of 18-Mar-26\n{PLAIN}", "the quotes of 2026-03-18 are taken as those of the valuation date"),
        (PLAIN.replace("0-3%", "Dec28 0-3%"), "row 2, Tranche: 'Dec28' in a tranche's name"),
        (PLAIN.replace("-3.25/-2.75", "-1.1/0.9"), "row 4.*Check that both are in full"),
    ],
)
def test_a_figure_that_may_matter_is_not_passed_over(run, words):
    assert re.search(words, read(run)[1])


@pytest.mark.parametrize(
    "title",
    [
        "IG45 Dec30",
        "IG45 12/30 (+1.5)",
        "IG45 20-Dec-2030",
        "IG45 20-Mar-26 08:15",
        "IG45 Mar 20",
        "CDX IG CDSI S45 5Y",
    ],
)
def test_a_title_that_agrees_with_what_was_read_needs_no_note(title):
    quotes, notes = read(f"{title}\n{PLAIN}")
    assert (quotes[0].maturity, notes) == (SERIES, "")


@pytest.mark.parametrize(
    ("day", "is_old"), [(date(2026, 3, 20), 0), (46101.3, 0), (date(2026, 3, 19), 1), (46100.0, 1)]
)
def test_the_runs_date_may_stand_over_its_quotes(day, is_old):
    quotes, notes = read([["IG45", day, None], *rows_of(PLAIN)])
    assert (figures(quotes), quotes[0].maturity) == (TWO_WAY, SERIES)
    assert "the quotes of 2026-03-19 are taken" in notes if is_old else not notes


def test_a_title_does_not_move_a_plain_tables_maturity():
    table = "CDX IG 44\nAttach|Detach|Running\n0|0.03|900"
    assert [read(table, given)[0][0].maturity for given in (FIVE, None)] == [FIVE, date(2030, 6, 20)]


@pytest.mark.parametrize(
    ("run", "words"),
    [
        ("Tranche|Upfront|Coupon\n0-3%|29/28.5|100", r"row 2, Upfront: .* 29 and 28.5 are crossed"),
        ("Tranche|Price|Coupon\n0-3%|71.25/50|100", "crossed"),
        ("Tranche|Upfront|Coupon\n0-3%|28.25/50|100", "too far apart"),
        ("Tranche|Upfront|Coupon\n0-3%|28.5/|100", "is not a quote"),
        ("Tranche|Upfront bid|Upfront ask|Coupon\n0-3%|28.5||100", "one side only"),
        ("Tranche|Upfront|Coupon\n0-3%|28 1/2|100\n3-7%|3/4|100", "may be a fraction, or a bid and an ask"),
        ("Tranche|Spread\n0-3%|900/910\n3-7%|46148", "looks like a date"),
        ("Tranche|Upfront\n0-3%|28.5", "only half a quote.*key Coupon"),
        ("Tranche|Upfront|Spread\n0-3%|28.5|912", "may be the coupon or the same quote"),
        ("Tranche|Mid|Coupon\n0-3%|28.5|100\n3-7%|180|100\n7-15%|60|100", "nothing says whether"),
        ("Tranche|Spread\n0-3%|900\n46218|80", "row 3.*Excel may have made a date"),
        ("Tranche|Spread\n0-3%|900\nMezz|80", "row 3.*not a tranche"),
        ("Tranche|Spread\n0-3%|28.5%\n3-7%|180", "in percent among spreads in bp"),
        ("Equity with 500bp running\nTranche|Upfront\n0-3%|28.5\n3-7%|4", "only half a quote"),
        ("Tranche|Mid|Coupon\n0-3%|28.5|100\n3-7%|4.5|\n7-15%|1|", "nothing says whether"),
        ("Tranche|Spread|Ref spread\n0-3%|900|0.0052", "below 1"),
        ("Tranche|Spread\n7-3%|900", "rising points"),
        ("Tranche|Spread\n0-0.03|900\n0.03-0.07|200", "Name them in percent"),
        ("Tranche|Spread|Ref\n0-3%|900|52\n3-7%|200|53", "53 bp here, and 52 bp"),
        ("Tranche|Spread|Ref price\n0-3%|900|102", "needs the index's coupon"),
        ("Ref 52\nTenor|Tranche|Spread\n3Y|0-3%|800\n7Y|0-3%|900", "none of the quotes' maturities"),
        ("Tranche|Spread\n0-3%|0.09\n3-7%|0.02", "most spreads are below 1"),
        ("Tranche|Upfront|Coupon\n0-3%|#N/A|100", "Excel error"),
        ("Tranche|Upfront|Coupon\n0-3% +500|18.5|100", "row 2.*500 bp is not the row's"),
        ("Tranche|Upfront|Running\n0-3% +500|18.5|100", "row 2.*500 bp is not the row's"),
        ("Tranche|Upfront|Coupon\n0-3%|28.5-29|100", "a bid and an ask like 28.5/29"),
        ("Tranche|Upfront|Coupon\nEquity|28.5|100", "row 2.*'Equity' is not a tranche"),
        ("IG45 ref 52\n0-3% 28.5/29 100\n3-7% 4.25/4.75 100", "row 2.*Text to Columns"),
        ("0-3%|28.5/29|100\n3-7%|4.25/4.75|100", "row 1: the run has no headers"),
    ],
)
def test_what_would_be_misread_is_refused(run, words):
    with pytest.raises(TrancheletError, match=words):
        read(run)


@pytest.mark.parametrize("seed", range(40))
def test_any_run_comes_back_as_it_was_written(seed):
    draws = random.Random(seed)
    edges = [0, *sorted(draws.sample([k / 2 for k in range(3, 80)], 3)), 100]
    bids = [draws.randint(17, 500) / 8, *(draws.randint(-90, 200) / 8 for _ in range(3))]
    as_price, dash, gap = (
        draws.random() < 0.5,
        draws.choice(["-", "\u2013", "% - ", " to "]),
        draws.choice(["/", " / "]),
    )
    write = draws.choice(
        [lambda a, b: [f"{a}{gap}{b}"], lambda a, b: [a, b], lambda *ends: [Percent(x / 100) for x in ends]]
    )
    quoted = [write(99.75 - bid, 100 - bid) if as_price else write(bid, bid + 0.25) for bid in bids]
    kind = "Price" if as_price else "Upfront"
    headers = [kind] if len(quoted[0]) == 1 else [f"{kind} bid", f"{kind} ask"]
    body = [[f"{edges[k]:g}{dash}{edges[k + 1]:g}", *quoted[k], 500.0] for k in range(4)]
    quotes, _ = read([["Tranche", *headers, "Coupon"], *body])
    assert figures(quotes) == [
        (edges[k] / 100, edges[k + 1] / 100, (bid + 0.125) / 100, 0.05, bid / 100, (bid + 0.25) / 100)
        for k, bid in enumerate(bids)
    ]
