"""The Student t copula with sectors."""

from tranchelet import Market, Model, Pool, student_sector_distribution
from tranchelet.host import Horizon
from tranchelet_addin.functions.registry import worksheet
from tranchelet_addin.tables.cells import Rows
from tranchelet_addin.tables.series import columns


@worksheet(
    "Prices",
    example='basket, market, TL_MODEL("Gaussian with sectors", {"Correlation",0.3;"Sector correlation",0.4}), 9, "5Y"',
)
def tl_student_sector_distribution(
    pool: Pool, market: Market, model: Model, degrees_of_freedom: float, horizon: Horizon
) -> Rows:
    """A table of Loss and Probability under the Student t copula with sectors, without simulation (Elouerkhaoui,
    figures 2.3 and 2.4). An approximate one has a third column, Method.

    To price under this copula, use a Student t matrix.

    pool: A table of Name and optional Notional.
    market: A market handle.
    model: A Gaussian with sectors model handle, whose correlations the Student t copula takes.
    degrees_of_freedom: From 1 to 10,000.
    horizon: A date or a tenor.
    """
    result = student_sector_distribution(pool, market, model, degrees_of_freedom, horizon)
    method = {} if result.is_exact else {"Method": result.method}
    return columns({"Loss": result.losses, "Probability": result.probabilities, **method})
