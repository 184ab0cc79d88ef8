"""Stochastic intensities as kinds of TL_MODEL, and the closed forms of squared Brownian ones."""

from typing import Any

import numpy as np

from tranchelet import FactorIntensity, Model, ShiftedCIR, SquaredBrownian, TrancheletError, checks
from tranchelet.host import Floats, field_named, flat_eigenvalues, sloane
from tranchelet_addin.functions.models import by_name, model_kind, require
from tranchelet_addin.functions.registry import handle_reader, worksheet
from tranchelet_addin.tables import cells
from tranchelet_addin.tables.cells import Rows
from tranchelet_addin.tables.matrix import read_matrix
from tranchelet_addin.tables.series import columns, read_numbers
from tranchelet_addin.tables.settings import Keys
from tranchelet_addin.tables.table import Range

CATEGORY = "Intensities"
MOST_NAMES = 1000
_MOST_A_SIDE = 101
_JOINED: Keys = {"Intensity correlation": cells.number, "Copula": handle_reader(Model)}
_CIR = ("Mean reversion", "Long-run mean", "Volatility")


def _keywords(parameters: dict[str, Any], kind: str, *required: str) -> dict[str, Any]:
    """The engine calls the intensity correlation just `correlation`."""
    return {key.removeprefix("intensity_"): value for key, value in require(parameters, kind, *required).items()}


@model_kind(
    "Squared Brownian", {**_JOINED, "Approach": cells.text}, example={"Intensity correlation": 0.5, "Copula": 0.3}
)
def _squared_brownian(parameters: dict[str, Any], table: Range | None) -> Model:
    return SquaredBrownian(**_keywords(parameters, "Squared Brownian"))


@model_kind(
    "Shifted CIR",
    {**dict.fromkeys((*_CIR, "Initial", "Share"), cells.number), **_JOINED, "Approach": cells.text},
    table="Name, Scale",
    example={"Mean reversion": 0.3, "Long-run mean": 0.01, "Volatility": 0.1, "Share": 0.5},
)
def _shifted_cir(parameters: dict[str, Any], table: Range | None) -> Model:
    return ShiftedCIR(**_keywords(parameters, "Shifted CIR", *_CIR), scales=by_name(table, "Scale") if table else ())


@model_kind(
    "Factor intensity", {"Dispersion": cells.number, **_JOINED, "Resolution": cells.number}, table="Name, Loading"
)
def _factor_intensity(parameters: dict[str, Any], table: Range | None) -> Model:
    loadings = by_name(table, "Loading") if table else {}
    return FactorIntensity(**_keywords(parameters, "Factor intensity", "Dispersion"), loadings=loadings)


@worksheet(CATEGORY, example="{0.5;1;2}, 0.5")
def tl_brownian_survival(years: Range, correlation: Range, names: int | None = None) -> Rows:
    """Closed forms for intensities that are squares of Brownian motions (Jouanin et al., equations 16 to 18 and 60):
    one name's survival, the first default's survival and density, and the default correlation.

    Default correlation is left out where a matrix is given.

    years: A row or column of times, in years.
    correlation: That of every two Brownian motions, or their matrix with names across the top and down the side.
    names: How many names share one correlation; 2 if left out.
    """
    times, pairwise = read_numbers(years, 0, 100), {}
    alone = sloane.hazard_at(times)
    if correlation.is_single:
        flat = float(read_numbers(correlation, -1, 1)[0])
        count = 2 if names is None else int(checks.between(names, "Names", 1, MOST_NAMES))
        eigenvalues = flat_eigenvalues(flat, count)
        pairwise["Default correlation"] = sloane.default_correlation(times, flat)
    elif names is not None:
        raise TrancheletError("Names: the matrix says how many there are. Leave it out.")
    else:
        matrix = read_matrix(correlation).values
        eigenvalues = np.linalg.eigvalsh(np.clip(matrix, -2, 2))
        if eigenvalues[0] < -1e-10 or (np.diag(matrix) != 1).any():
            raise TrancheletError(
                "Correlation: no Brownian motions have this matrix. Give ones on the diagonal, and no negative "
                f"eigenvalue (the least is {eigenvalues[0]:.3g})."
            )
    survival, density = sloane.first_default(times, eigenvalues)
    first = {"First-default survival": survival, "First-default density": density}
    return columns({"Years": times, "Survival": np.exp(-alone), **first, **pairwise})


@worksheet(CATEGORY, example='0.5, {0.2;0.5;0.8}, {0.2,0.5,0.8}, "Density"')
def tl_sloane_copula(correlation: float, down: Range, across: Range, field: str = "Copula") -> Rows:
    """A grid of the Sloane copula, which joins two names with squared Brownian intensities; of its density; or of the
    names' joint survival (Jouanin et al., equations 61 and 14).

    correlation: That of the Brownian motions.
    down: One name's survival probabilities, or for Joint survival its times in years.
    across: The other name's.
    field: Copula (if left out), Density or Joint survival.
    """
    correlation = checks.between(correlation, "Correlation", -1, 1)
    field = field_named(field, ("Copula", "Density", "Joint survival"))
    ends = {"Copula": (0, 1), "Density": (1e-9, 1 - 1e-9), "Joint survival": (0, 100)}[field]
    u, v = read_numbers(down, *ends, _MOST_A_SIDE)[:, None], read_numbers(across, *ends, _MOST_A_SIDE)
    values: Floats
    if field == "Joint survival":
        values = np.exp(sloane.pair(u, v, correlation).log_survival)
    else:
        values = (sloane.copula if field == "Copula" else sloane.copula_density)(u, v, correlation)
    return list(values.tolist())


@worksheet(CATEGORY, example="{0;0.5;1}")
def tl_sloane_dependence(correlations: Range) -> Rows:
    """A table of Kendall's tau, Spearman's rho and the survival time correlation of two names with squared Brownian
    intensities and independent thresholds.

    correlations: A row or column of the Brownian motions' correlations.
    """
    rows = ([value, *sloane.concordance(value)] for value in read_numbers(correlations, -1, 1).tolist())
    return [["Correlation", "Kendall's tau", "Spearman's rho", "Survival time correlation"], *rows]
