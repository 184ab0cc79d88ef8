"""Series names as maturities."""

from datetime import date

import pytest

from tranchelet import Pool, Tranche, TrancheletError, standard_maturity
from tranchelet_addin import cells

TODAY = date(2026, 1, 5)


@pytest.mark.parametrize(
    ("names", "maturity"),
    [
        ("CDX IG 45|CDX HY 45|iTraxx Europe 44|iTraxx Crossover 44|cdx.na.ig.45|CDX NA HY S45 V2", date(2030, 12, 20)),
        ("IG45|iTraxx Main Series 44 5Y|ITRX XOVER 44|iTraxx Europe Crossover 44|CDX IG 45 5 yr", date(2030, 12, 20)),
        ("CDX IG 45 10Y|iTraxx Europe 44 V1 10Y", date(2035, 12, 20)),
        ("CDX IG 44 3Y", date(2028, 6, 20)),
        ("CDX HY 46", date(2031, 6, 20)),  # as in the DTCC's report of a trade of July 2026
    ],
)
def test_a_series_names_its_maturity(names, maturity):
    for name in names.split("|"):
        assert standard_maturity(TODAY, name) == cells.horizon(name) == maturity
        assert Tranche(Pool(["A"]), 0, 0.03, name).maturity == maturity


@pytest.mark.parametrize("number", range(26, 60))
def test_a_series_ends_with_the_standard_contract_of_the_day_it_rolled(number):
    rolled = date(2003 + number // 2, 9 if number % 2 else 3, 27)
    for years in (3, 5, 10):
        expected = standard_maturity(rolled, f"{years}Y")
        assert standard_maturity(TODAY, f"CDX IG {number} {years}Y") == expected
        assert standard_maturity(TODAY, f"iTraxx Europe {number - 1} {years}Y") == expected


@pytest.mark.parametrize("name", ["CDX IG", "CDX 45", "CDX IG 5Y", "CDX IG 2", "CDX EM 44", "CDX IG 45 6M", "IG 455Y"])
def test_what_is_no_series_is_refused(name):
    with pytest.raises(TrancheletError, match="a series like CDX IG 45"):
        standard_maturity(TODAY, name)
