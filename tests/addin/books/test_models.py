"""A book takes every kind of model, and each can be sent to another process."""

import pickle

import pytest

from support.books import NAMES, book_of, records, table, tables_of, tranche
from tranchelet_addin import call
from tranchelet_addin.books.actions import price_book
from tranchelet_addin.books.helper import packed
from tranchelet_addin.books.positions import Positions
from tranchelet_addin.functions.models import KINDS
from tranchelet_addin.functions.registry import handle_reader

FIRMS = [["Name", "Leverage", "Volatility", "Drift"], *([name, 0.3, 0.25, -0.05] for name in NAMES)]
MATRIX = [["Name", *NAMES], *([a, *(1.0 if a == b else 0.2 for b in NAMES)] for a in NAMES)]
# Parameters and a table. Base stands for another row of Models.
GIVEN = {
    "Base correlation": ({"Extrapolation": "Linear"}, [["Detach", "Correlation"], [0.03, 0.2], [0.1, 0.3]]),
    "Black-Cox": ({"Copula": "Base"}, FIRMS),
    "Clayton": ({"Theta": 0.2, "Survival copula": True}, None),
    "Contagion": ({"Jump ratio": 0.5}, None),
    "Double t": ({"Correlation": 0.3, "Factor degrees of freedom": 5}, None),
    "Factor intensity": ({"Dispersion": 0.5, "Intensity correlation": 0.3}, None),
    "First passage": ({"Correlation": "Base", "Volatility": 0.25}, None),
    "Frank": ({"Theta": 2}, None),
    "Gaussian": ({"Correlation": 0.2}, [["Name", "Loading"], [NAMES[0], 0.7]]),
    "Gaussian matrix": ({}, MATRIX),
    "Gaussian with sectors": ({"Correlation": 0.2, "Sector correlation": 0.4}, None),
    "Gumbel": ({"Theta": 1.2}, None),
    "Marshall-Olkin": ({}, [["Driver", "Intensity", "Loading"], ["World", 0.0002, 1]]),
    "Merton": ({"Copula": "Base", "Debt maturity": "5Y"}, FIRMS),
    "Refinement": ({"Copula": "Base", "Step": "1Y"}, None),
    "Shifted CIR": ({"Mean reversion": 0.5, "Long-run mean": 0.0005, "Volatility": 0.01, "Copula": "Base"}, None),
    "Simulation": ({"Base model": "Base", "Paths": 5000, "Seed": 3}, None),
    "Squared Brownian": ({"Intensity correlation": 0.5}, None),
    "Student t": ({"Correlation": 0.3, "Degrees of freedom": 5}, None),
    "Student t matrix": ({"Degrees of freedom": 5}, MATRIX),
    "Term structure free": ({"Correlation": "Base"}, None),
    "Variance gamma": ({"Nu": 2, "Common clock": 0.3}, FIRMS),
}
# Any other kind is taken from its own example.
SAMPLES = {name: kind.sample(NAMES) for name, kind in KINDS.items() if name not in GIVEN}
GIVEN |= {name: (dict(parameters or ()), rows) for name, (parameters, rows) in SAMPLES.items()}


def book_with_every_kind(**changes):
    rows = [{"Model": k, "Kind": k, **given, "Table": rows and f"For {k}"} for k, (given, rows) in GIVEN.items()]
    tables = {f"For {kind}": rows for kind, (_, rows) in GIVEN.items() if rows}
    models = table({"Model": "Base", "Kind": "Gaussian", "Correlation": 0.35}, *rows)
    return book_of(tables_of(*(tranche(kind, Model=kind, **changes) for kind in GIVEN), Models=models, **tables))


@pytest.fixture(scope="module")
def positions():
    return {position.label: position for position in Positions(book_with_every_kind()).read()}


@pytest.mark.parametrize("kind", GIVEN)
def test_a_row_of_models_is_what_the_formula_makes(positions, kind):
    given, rows = GIVEN[kind]
    base = call("TL_MODEL", "Gaussian", 0.35)
    handle = call("TL_MODEL", kind, [[key, base if value == "Base" else value] for key, value in given.items()], rows)
    assert positions[kind].error is None
    assert pickle.loads(packed(positions[kind].model)) == positions[kind].model == handle_reader(object)(handle, None)


def test_no_kind_has_a_parameter_that_the_models_table_cannot_head():
    assert not {"model", "kind", "table"} & {key.lower() for kind in KINDS.values() for key in kind.parameters}
    assert "Bespoke" not in KINDS


def test_a_bespoke_maps_the_books_own_skew_unless_given_another():
    models = table(
        {"Model": "Own", "Kind": "Bespoke", "Mapping": "At the money"},
        {"Model": "Odd", "Kind": "Bespoke", "Base model": 0.3},
    )
    trades = tranche("A", Model="Own", Attach=0, Detach=0.05, Coupon=500), tranche("B", Model="Odd")
    more = {
        "Models": models,
        "Tranche quotes": [["Attach", "Detach", "Upfront", "Running"], [0, 0.05, 0.15, 500]],
        "Index": [["Maturity", "5Y"]],
    }
    own, odd = records(price_book(book_of(tables_of(*trades, **more))))["Prices"]
    assert own["Upfront"] == pytest.approx(0.15) and "is not a skew" in odd["Error"]
