"""A book's P&L, against the two books' own prices and against TL_EXPLAIN."""

import pickle
from datetime import date

import pytest

from support.books import NAMES, QUOTES, as_folder, book_of, cds, command, read_csv, records, table, tranche
from tranchelet import TrancheletError
from tranchelet_addin import call
from tranchelet_addin.books.actions import price_book
from tranchelet_addin.books.explain import explain_book

FIRST, LAST, OLD = date(2026, 6, 18), date(2026, 6, 23), {"Trade date": date(2026, 4, 1)}
SPLIT = ("Theta", "Defaults", "Rates", "Recoveries", "Spreads", "Correlation P&L", "Unexplained", "Trading")
WIDER = [QUOTES[0], *([*row[:3], *(1.1 * spread for spread in row[3:])] for row in QUOTES[1:])]


def tables(day, quotes, *trades, **more):
    return {"Market": [["Valuation date", day], ["Rate", 0.04]], "Quotes": quotes, "Trades": table(*trades), **more}


def both():
    held = [tranche("Held", **OLD), tranche("Twin", Notional=3e7, Side="Sell", **OLD)]
    held += [cds("Ends", NAMES[1], Maturity=date(2026, 6, 20)), cds("Hit", NAMES[0], **OLD)]
    earlier = tables(FIRST, QUOTES, *held, cds("Gone", NAMES[2], **OLD), cds("Bigger", NAMES[3], **OLD))
    new = cds("Fresh", NAMES[4], Upfront=0.01, **{"Trade date": date(2026, 6, 18)})
    defaults = [["Name", "Realised recovery", "Event date"], [NAMES[0], 0.3, date(2026, 6, 10)]]
    held = [each | {"Model": 0.35} if "Model" in each else each for each in held]
    return earlier, tables(LAST, WIDER, new, *held, cds("Bigger", NAMES[3], Notional=2e7, **OLD), Defaults=defaults)


def explained(earlier, later, **given):
    report = explain_book(book_of(later), earlier=book_of(earlier), **given)
    found = records(report)
    return (
        {row["Trade"]: row for row in found["Explain"]},
        {row["Kind"]: row for row in found["Explain totals"]},
        report,
    )


def test_every_kind_of_trade_is_apart_and_the_total_is_the_change_in_the_books_plus_cash():
    rows, totals, report = explained(*both())
    assert report.problems == []
    kinds = {"Held": "Held", "Twin": "Held", "Bigger": "Amended", "Fresh": "New", "Ends": "Matured", "Hit": "Defaulted"}
    assert [(label, row["Kind"]) for label, row in rows.items()] == [*kinds.items(), ("Gone", "Removed")]
    before, after = (records(price_book(book_of(each)))["Totals"][0]["Dirty PV"] for each in both())
    assert totals["All"]["Total"] == pytest.approx(after - before + totals["All"]["Cash"])
    for row in (*rows.values(), *totals.values()):
        assert sum(row[header] for header in SPLIT) == pytest.approx(row["Total"])
        assert row["Unexplained"] == pytest.approx(0, abs=1e-6)
    a_day = 1e7 * 0.01 / 360
    assert rows["Hit"]["Cash"] == pytest.approx(7e6 - 83 * a_day)
    assert rows["Ends"]["Cash"] == pytest.approx(-93 * a_day)
    assert rows["Fresh"]["Cash"] == pytest.approx(-1e5 + 91 * a_day - 94 * a_day)  # the upfront, its rebate, a coupon
    assert rows["Twin"]["Total"] == pytest.approx(-3 * rows["Held"]["Total"])
    assert any("before ending, Gone left the book" in note.text for note in report.notes)


def test_a_row_is_tl_explain():
    markets = call("TL_MARKET", FIRST, 0.04, QUOTES), call("TL_MARKET", LAST, 0.04, WIDER)
    trade = call("TL_TRANCHE", QUOTES, 0.03, 0.1, "5Y", 100, list(OLD.items()))
    formula = dict(call("TL_EXPLAIN", trade, *markets, 0.3, 0.35, None, both()[1]["Defaults"]))
    row = explained(*both())[0]["Held"]
    assert len(formula) == 9
    assert {key: row.get(key, row["Correlation P&L"]) for key in formula} == pytest.approx(formula, abs=1e-6)


def test_other_workers_give_the_same():
    class Elsewhere:
        def run(self, work, shared, tasks):
            work, shared, tasks = pickle.loads(pickle.dumps((work, shared, tasks)))
            return reversed([(number, work(shared, task)) for number, task in enumerate(tasks)])

    assert explained(*both(), workers=Elsewhere())[0] == explained(*both())[0]


def test_a_bad_row_in_either_book_fails_alone_and_is_neither_new_nor_removed():
    earlier = tables(FIRST, QUOTES, cds("A", NAMES[0], Side="?"), cds("B", NAMES[0]), cds("C", NAMES[0]))
    later = tables(LAST, WIDER, cds("A", NAMES[0]), cds("B", NAMES[0], Coupon="x"), cds("C", NAMES[0]))
    rows, totals, _ = explained(earlier, later)
    assert [row["Kind"] for row in rows.values()] == ["Held", "Failed", "Failed"]
    assert rows["A"]["Error"].startswith("Earlier book, Trades row 2")
    assert totals["All"]["Status"] == "Incomplete: 2 of 3 trades failed"


def test_a_tenor_with_no_trade_date_keeps_its_maturity_over_a_roll_with_a_note():
    days = date(2026, 9, 18), date(2026, 9, 21)
    rolled, _, report = explained(*(tables(day, QUOTES, cds("A", NAMES[0]), Odd=QUOTES) for day in days))
    dated = explained(*(tables(day, QUOTES, cds("A", NAMES[0], Maturity=date(2031, 6, 20))) for day in days))[0]
    assert rolled == dated
    assert [note.where for note in report.notes] == ["Book", "Earlier book, Book", "Trades"]


def test_the_command_takes_the_earlier_book_from_a_flag_or_from_the_setting(tmp_path):
    earlier, later = both()
    old, new = as_folder(tmp_path / "old", earlier), as_folder(tmp_path / "new", later)
    assert "there is no Earlier book" in command("explain", new, "--out", tmp_path / "a.csv").output
    assert command("explain", new, "--earlier", old, "--out", tmp_path / "a.csv").exit_code == 0
    assert "overwrite or join" in command("explain", new, "--earlier", old, "--out", old / "a.csv").output
    as_folder(new, later | {"Market": [*later["Market"], ["Earlier book", "old"]]})
    assert command("explain", new, "--out", tmp_path / "b.csv").exit_code == 0
    expected = [row["Total"] for row in explained(earlier, later)[0].values()]
    for name in ("a.csv", "b.csv"):
        assert [float(row["Total"]) for row in read_csv(tmp_path / name)] == pytest.approx(expected)
    about = {row["Key"]: row["Value"] for row in read_csv(tmp_path / "b.about.csv")}
    assert about["Earlier valuation date"] == "2026-06-18"
    assert about["Earlier inputs hash"] != about["Inputs hash"]


def test_books_the_wrong_way_round_are_refused():
    with pytest.raises(TrancheletError, match="Swap the two"):
        explained(*both()[::-1])
