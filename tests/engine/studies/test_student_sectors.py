from datetime import date

import numpy as np
import pytest

import tranchelet as tl
from tranchelet_addin import call

NAMES = list("ABCDEF")
QUOTES = tl.Quotes(
    NAMES, hazards=[0.01, 0.2, 0.0, 0.05, 0.03, 0.08], recoveries=[0.4, 0.2, 0.4, 0.6, 0.4, 0.2], sectors="XXXYYZ"
)
MARKET = tl.Market.bootstrap(date(2026, 3, 20), 0.03, QUOTES)


@pytest.mark.parametrize("seed", range(4))
def test_with_no_sector_factor_it_is_the_one_factor_copula(seed):
    draw = np.random.default_rng(seed)
    pool = tl.Pool(NAMES, draw.integers(1, 4, 6).tolist(), defaults={"E": 0.3} if seed % 2 else {})
    correlation, degrees = draw.uniform(0, 0.9), (1, 2.5, 9, 1e4)[seed]
    ours = tl.student_sector_distribution(pool, MARKET, tl.GaussianSectors(correlation, correlation), degrees, "3Y")
    other = tl.loss_distribution(pool, MARKET, tl.StudentT(correlation, degrees), "3Y")
    assert ours.losses == pytest.approx(other.losses)
    assert ours.probabilities == pytest.approx(other.probabilities, abs=1e-6)


@pytest.mark.parametrize(("other", "correlation"), [("B", 0.7), ("D", 0.2)])
def test_a_pair_has_the_bivariate_t_of_its_own_correlation(other, correlation):
    found = tl.student_sector_distribution(tl.Pool(["A", other]), MARKET, tl.GaussianSectors(0.2, 0.7), 4, "5Y")
    chances = (1 - MARKET.survival(name, "5Y") for name in ("A", other))
    expected = tl.copula_family("Student t", 4).joint_default(correlation, *chances)
    assert found.probabilities[-1] == pytest.approx(expected, abs=1e-7)


def test_refusals():
    with pytest.raises(tl.TrancheletError, match=r"Model: .* Give a Gaussian with sectors"):
        tl.student_sector_distribution(tl.Pool(NAMES), MARKET, 0.3, 4, "5Y")
    with pytest.raises(tl.TrancheletError, match="Degrees of freedom"):
        tl.student_sector_distribution(tl.Pool(NAMES), MARKET, tl.GaussianSectors(0.2, 0.7), 0.5, "5Y")


def test_a_sheet_says_when_losses_are_on_a_grid():
    quotes = [["Name", "Recovery", "Hazard", "Sector"], *([name, 0.4, 0.02, "X"] for name in NAMES)]
    pool = [["Name", "Notional"], *([name, (2 + at) ** 0.5] for at, name in enumerate(NAMES))]
    model = call("TL_MODEL", "Gaussian with sectors", [["Correlation", 0.0], ["Sector correlation", 0.4]])
    market = call("TL_MARKET", "2026-03-20", 0.03, quotes)
    header, *rows = call("TL_STUDENT_SECTOR_DISTRIBUTION", pool, market, model, 9, "5Y")
    assert header == ["Loss", "Probability", "Method"] and "grid" in rows[0][2]
    assert sum(loss * chance for loss, chance, _ in rows) == pytest.approx(0.6 * -np.expm1(-0.1), abs=1e-6)
