"""TL_HELP's list and its search, against what a trader would expect of each word."""

import re

import pytest

from tranchelet import TrancheletError
from tranchelet_addin import call
from tranchelet_addin.excel import reference
from tranchelet_addin.functions import contents
from tranchelet_addin.functions.desk.jargon import JARGON
from tranchelet_addin.functions.registry import FUNCTIONS

BEST = {
    "HEDGE_TICKET": "hedge; Hedging; hedges; hegde; hedg; hedge ticket",
    "MARKET": "bootstrap; bootstrapping; boostrap; strip; credit spread",
    "RISK": "jump to default; Jump-to-defualt; jumptodefault; JTD; delta; CS01; cs10; CSO1; Rec01",
    "TRADE_RISK": "DV01; gamma; theta; carry; greeks; sensitivities; index delta; IR01; correlation risk",
    "QUOTE_RISK": "how do I hedge a bespoke tranche",
    "BASE_CORRELATION": "skew; smile; base correlation; base corelation; calibrate",
    "EXPLAIN": "P&L; pnl; p and l; attribution",
    "FUNDED_NOTE": "CLN; credit-linked note; price a CLN",
    "CURVE": "hazard; hazard rates; hazzard",
    "SURVIVAL": "default probability; PD",
    "PRICE": "MTM; NPV; RPV01; fair spread; pricing; TL_PRCE",
    "TRANCHE": "CDO; mezz; trnache; super senior",
    "FTD": "first to default; basket",
    "CDO_SQUARED": "CDO2; CDO²; cdo squared",
    "SCENARIOS": "stress test; what if; senario",
    "SIMULATION": "Monte Carlo; montecarlo",
    "MODEL": "Clayton; student t; Gaussian copula",
    "UPFRONT": "points upfront; ISDA",
    "BESPOKE_MODEL": "bespoke; mapping",
    "SOLVE": "goal seek",
    "INDEX": "iTraxx; CDX",
    "DEPENDENCE": "Kendall",
}


def names(rows):
    return [row[0].partition("(")[0] for row in rows[1:]]


def test_the_list_has_every_function_once_by_task_with_the_desks_dozen_first():
    rows = call("TL_HELP")
    tasks = [row[2] for row in rows[1:]]
    assert rows[0] == ["Function", "Description", "Task"] and sorted(names(rows)) == sorted(FUNCTIONS)
    assert tasks[:12] == ["The desk's dozen"] * 12 != tasks[1:13]
    assert tasks == sorted(tasks, key=tasks.index) == sorted(tasks, key=lambda task: task.startswith("Papers"))
    assert re.findall(r"(?m)^### (\w+)", reference.page()) == names(rows)
    assert re.findall(r"(?m)^## (.*)", reference.page()) == list(dict.fromkeys(tasks))


def test_the_lists_name_only_functions_that_exist():
    assert {f"TL_{name}" for name in " ".join([*JARGON.values(), contents._ORDER]).split()} <= set(FUNCTIONS)


def test_a_traders_words_find_their_function_first():
    expected = {query: f"TL_{name}" for name, queries in BEST.items() for query in queries.split("; ")}
    assert {query: names(call("TL_HELP", query))[0] for query in expected} == expected


def test_a_search_finds_the_rest_too_and_no_strangers():
    assert {"TL_QUOTE_RISK", "TL_RISK", "TL_MINIMISING_HEDGE"} < set(names(call("TL_HELP", "hedge")))
    assert names(call("TL_HELP", "bootstrap")) == ["TL_MARKET", "TL_CURVE"]
    assert names(call("TL_HELP", "jump to default")) == ["TL_RISK", "TL_HEDGE_TICKET"]
    assert {"TL_MODEL", "TL_FIT_SHOCKS_TO_TRANCHES"} < set(names(call("TL_HELP", "marshall olkin")))
    assert set(names(call("TL_HELP", "price a tranche"))[:2]) == {"TL_PRICE", "TL_TRANCHE"}


def test_a_name_gives_its_function_in_full_and_in_words_finds_it():
    for name, function in FUNCTIONS.items():
        rows = call("TL_HELP", name)
        assert rows == call("TL_HELP", name[3:].lower()) and rows[0] == ["Item", "Description"]
        assert rows[1][0] == function.syntax and rows[-1][1] in function.example
        assert name in names(call("TL_HELP", name[3:].replace("_", " ") + "?"))


@pytest.mark.parametrize("query", ["swaption", "weather", "FX delta", "the", "TL_", "(*", "東京", "zq " * 50])
def test_no_match_is_an_error_with_a_remedy(query):
    with pytest.raises(TrancheletError, match=r"^Name: no function matches '.{1,80}'\. Try fewer or other words"):
        call("TL_HELP", query)
