"""The usual names for fields: each has the unit and sign that a desk expects of it, or is refused."""

import re

import pytest

import tranchelet
from support.files import ROOT
from support.formulas import QUOTES, evaluate
from support.markets import mixed_market
from tranchelet import TrancheletError
from tranchelet.host import FIELD_ALIASES
from tranchelet_addin import call
from tranchelet_addin.functions.registry import FUNCTIONS

NOTIONAL, COUPON = 4e6, 100


@pytest.fixture(scope="module")
def sold():
    trade = call("TL_FTD", QUOTES[:4], "5Y", COUPON, [["Side", "Sell"], ["Notional", NOTIONAL]])
    return trade, call("TL_MARKET", "2026-05-05", 0.04, QUOTES[:4]), 0.3


def test_the_desks_own_identities_hold_under_its_names(sold):
    mtm, npv, spread, rpv01, leg = (
        call("TL_PRICE", *sold, name) for name in ("MTM", "npv", "Fair spread", "RPV01", "default-leg")
    )
    assert mtm == npv == pytest.approx(NOTIONAL * (COUPON - spread) / 1e4 * rpv01) and 3 < rpv01 < 5
    assert leg == pytest.approx(spread / 1e4 * rpv01)
    accrued = call("TL_PRICE", *sold, "Accrued interest")
    assert call("TL_PRICE", *sold, "Dirty MTM") - mtm == pytest.approx(accrued, rel=1e-3)


@pytest.mark.parametrize("function", ["TL_PRICE", "TL_FUNDED_NOTE"])
def test_every_alias_gives_its_field(sold, function):
    given = (*sold, None) if function == "TL_FUNDED_NOTE" else sold
    for field, value in call(function, *given):
        bare = field.removesuffix(" (bp)")
        for alias in (bare, *FIELD_ALIASES[bare]):
            assert call(function, *given, alias.upper()) == value
            assert bare == field or call(function, *given, f"{alias} (bp)") == value


def test_the_manual_lists_every_alias():
    listed = set(re.findall("`(.*?)`", (ROOT / "docs/conventions.md").read_text(encoding="utf-8")))
    assert {alias for aliases in FIELD_ALIASES.values() for alias in aliases} - listed == {"CDF", "PDF"}


def test_every_function_with_a_field_takes_them():
    taking = {name: [a.name for a in f.arguments] for name, f in FUNCTIONS.items()}
    taking = {name: arguments.index("field") for name, arguments in taking.items() if "field" in arguments}
    assert len(taking) >= 6
    del taking["TL_SOLVE"]
    for name, at in taking.items():

        def asking(field, name=name, at=at):
            def run(called, *cells):
                return call(called, *(*cells, *[None] * at)[:at], field) if called == name else call(called, *cells)

            return evaluate(FUNCTIONS[name].example, run)

        alias, field = ("PDF", "Density") if name == "TL_SLOANE_COPULA" else ("RPV01", "Risky annuity")
        assert asking(alias) == asking(field)


def test_the_solver_takes_them_in_the_fields_unit(sold):
    assert call("TL_SOLVE", *sold, "Coupon", "MTM", 0) == pytest.approx(call("TL_PRICE", *sold, "Breakeven spread"))
    tranche = call("TL_TRANCHE", QUOTES[:4], 0, 0.1, "1Y"), *sold[1:]
    detach = call("TL_SOLVE", *tranche, "Detach", "Fair spread", 60)
    assert call("TL_PRICE", call("TL_TRANCHE", QUOTES[:4], 0, detach, "1Y"), *sold[1:], "Par spread") == pytest.approx(
        60
    )


def test_python_takes_them_but_not_in_basis_points():
    given = tranchelet.CDS("N0", "5Y", 0.01), mixed_market(2, 200), None
    assert tranchelet.solve(*given, "Coupon", "NPV", 0).value == pytest.approx(tranchelet.price(*given).par_spread)
    with pytest.raises(TrancheletError, match="The nearest is 'Par spread'"):
        tranchelet.solve(*given, "Coupon", "Fair spread (bp)", 100)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("DV01", "ambiguous.*'Risky annuity'.*CS01"),
        ("pv01", "ambiguous.*'Risky annuity'.*CS01"),
        ("Spread", r"ambiguous.*'Par spread \(bp\)'.*own coupon"),
        ("Spread (bp)", "ambiguous"),
        ("Price", "ambiguous.*'PV'.*'Dirty PV'.*'Upfront'"),
        ("Market value", "ambiguous.*'PV'.*'Dirty PV'"),
        ("Points upfront", "'Upfront'.*100 times"),
        ("Upfront (%)", "'Upfront'.*100 times"),
        ("Upfront (bp)", "not known. The nearest is 'Upfront'"),
        ("Premium leg", "'Risky annuity'.*times the coupon"),
        ("CS01", "It is in TL_TRADE_RISK"),
        ("JTD", "It is in TL_RISK"),
        ("Fair sprad", r"not known. The nearest is 'Par spread \(bp\)'"),
    ],
)
def test_a_doubtful_name_is_refused_with_the_candidates(sold, name, words):
    for function, *cells in (("TL_PRICE", name), ("TL_SOLVE", "Coupon", name, 0)):
        with pytest.raises(TrancheletError, match=f"^Field: .*{words}"):
            call(function, *sold, *cells)


@pytest.mark.parametrize(("name", "words"), [("MTM", "'Clean price'.*'Cash amount'"), ("Fair spread", "'Par coupon")])
def test_a_swaps_name_is_no_notes(sold, name, words):
    with pytest.raises(TrancheletError, match=f"ambiguous.*{words}"):
        call("TL_FUNDED_NOTE", *sold, None, name)
