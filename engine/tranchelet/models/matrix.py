"""The Gaussian and Student t copulas with a correlation for every pair of names."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, stdtr

from tranchelet import checks
from tranchelet._arrays import Floats, Ints, frozen, square_root
from tranchelet._pandas import is_pandas, square_in_order
from tranchelet._stopping import checkpoint
from tranchelet.errors import TrancheletError
from tranchelet.market.market import Market
from tranchelet.models._bivariate import elliptical_cdf, t_quantile
from tranchelet.models.by_name import unlisted
from tranchelet.models.model import Copula, Ellipse, LowUniforms, Model
from tranchelet.models.student import FEWEST_DEGREES, MOST_DEGREES

MOST_NAMES = 1_000
_ROUNDING = 1e-9
_SETTLED, _MOST_ROUNDS = 1e-9, 2_000


@dataclass(frozen=True, init=False)
class MatrixCopula(Copula):
    """`correlations` between `names`: Gaussian, or Student t given `degrees_of_freedom`. It is priced by simulation.

    A matrix that is not positive semidefinite is refused, unless `repair` asks for the nearest one that is. A DataFrame
    is matched by its labels, and may stand for both `names` and `correlations`.
    """

    names: tuple[str, ...]
    correlations: Floats = field(compare=False, repr=False)
    degrees_of_freedom: float | None
    largest_repair: float
    """The most by which the repair moved a correlation; zero if none was needed."""
    _content: bytes = field(repr=False)

    def __init__(
        self,
        names: Iterable[str],
        correlations: ArrayLike | None = None,
        degrees_of_freedom: float | None = None,
        *,
        repair: bool = False,
    ) -> None:
        if is_pandas(names) and correlations is None:
            names, correlations = square_in_order(names, None)
        names, repair = checks.names(names, "Correlations"), checks.flag(repair, "Repair")
        if degrees_of_freedom is not None:
            degrees_of_freedom = checks.between(degrees_of_freedom, "Degrees of freedom", FEWEST_DEGREES, MOST_DEGREES)
        if is_pandas(correlations):
            _, correlations = square_in_order(correlations, names)
        matrix = given = _checked(correlations, names)
        values, vectors = np.linalg.eigh(given)
        if values[0] < -_ROUNDING:
            if not repair:
                most = ", ".join(names[at] for at in sorted(np.argsort(-np.abs(vectors[:, 0]))[:3]))
                raise TrancheletError(
                    f"Correlations: the matrix is not positive semidefinite (an eigenvalue is {values[0]:.3g}), so no "
                    f"names can have them all; {most} conflict most. Correct it, or set Repair to TRUE to use the "
                    "nearest valid matrix."
                )
            matrix = _nearest(given)
        checks.store(
            self,
            names=names,
            correlations=frozen(matrix),
            degrees_of_freedom=degrees_of_freedom,
            largest_repair=float(np.abs(matrix - given).max()),
            _content=matrix.tobytes(),
        )

    @property
    def label(self) -> str:
        repaired = f", repaired by up to {self.largest_repair:.2g}" if self.largest_repair else ""
        return f"{'Student t' if self.degrees_of_freedom else 'Gaussian'} copula with a correlation matrix{repaired}"

    @property
    def parameters(self) -> tuple[str, ...]:
        return ("Correlation",) if len(self.names) > 1 else ()

    def shifted(self, shifts: dict[str, float]) -> Model:
        """The mean correlation moves by the shift, and each in proportion to its distance from 1."""
        shift, apart = shifts.get("Correlation", 0.0), ~np.eye(len(self.names), dtype=bool)
        if not shift:
            return self
        room = 1 - self.correlations
        moves = room / mean if (mean := room[apart].mean()) > _ROUNDING else apart
        return MatrixCopula(self.names, self.correlations + shift * moves, self.degrees_of_freedom)

    def _among(self, names: Sequence[str]) -> Floats:
        place = {name: at for at, name in enumerate(self.names)}
        if missing := unlisted(names, place, "correlations"):
            raise TrancheletError(f"Name {missing[0]}: the correlation matrix does not have it. Add a row and column.")
        chosen = [place[name] for name in names]
        return self.correlations[np.ix_(chosen, chosen)]

    def uniforms(self, names: Sequence[str], paths: int, generator: np.random.Generator) -> Floats:
        return self._probabilities(self._latent(square_root(self._among(names)), paths, generator))

    def _low_uniforms(self, names: Sequence[str]) -> LowUniforms:
        """The distribution function would take most of the time, and few names need it."""
        root, degrees = square_root(self._among(names)), self.degrees_of_freedom or math.inf

        def draw(chances: Floats, paths: int, generator: np.random.Generator) -> tuple[Ints, Floats]:
            values = self._latent(root, paths, generator)
            cells = np.flatnonzero(values < t_quantile(degrees, chances))
            return cells, self._probabilities(values.ravel()[cells])

        return draw

    def _latent(self, root: Floats, paths: int, generator: np.random.Generator) -> Floats:
        normals = generator.standard_normal((paths, len(root))) @ root
        if (degrees := self.degrees_of_freedom) is None:
            return normals
        return normals * np.sqrt(degrees / generator.chisquare(degrees, (paths, 1)))

    def _probabilities(self, values: Floats) -> Floats:
        return np.asarray(ndtr(values) if self.degrees_of_freedom is None else stdtr(self.degrees_of_freedom, values))

    def _ellipse(self, market: Market, names: Sequence[str]) -> Ellipse:
        return Ellipse(self.degrees_of_freedom or math.inf, self._among(names))

    def _pair(self, market: Market, names: tuple[str, ...], time: float) -> Callable[[], float]:
        degrees, matrix = self._ellipse(market, names)
        chances = market._default_probabilities(market._rows(names), np.array([time]))[0]
        return lambda: float(elliptical_cdf(chances[0], chances[1], matrix[0, 1], degrees))


def _nearest(matrix: Floats) -> Floats:
    """Higham's (2002) problem in its dual form: find the diagonal to add so that clipping eigenvalues leaves ones."""
    from scipy.optimize import minimize

    def clipped(added: Floats) -> Floats:
        values, vectors = np.linalg.eigh(matrix + np.diag(added))
        return np.asarray(vectors * np.maximum(values, 0.0) @ vectors.T)

    def dual(added: Floats) -> tuple[float, Floats]:
        checkpoint()
        nearest = clipped(added)
        return float((nearest * nearest).sum() / 2 - added.sum()), np.diag(nearest) - 1

    options = {"gtol": _SETTLED, "ftol": 0.0, "maxiter": _MOST_ROUNDS}
    nearest = clipped(minimize(dual, np.zeros(len(matrix)), jac=True, method="L-BFGS-B", options=options).x)
    scales = np.sqrt(np.diag(nearest))
    nearest = np.clip((nearest + nearest.T) / 2 / np.outer(scales, scales), -1.0, 1.0)
    np.fill_diagonal(nearest, 1.0)
    return np.asarray(nearest)


def _checked(correlations: ArrayLike | None, names: Sequence[str]) -> Floats:
    try:
        matrix = np.array(correlations, dtype=float)
    except (TypeError, ValueError):
        raise TrancheletError("Correlations: they are not a table of numbers. Give a square matrix.") from None
    size = len(names)
    if matrix.shape != (size, size):
        raise TrancheletError(f"Correlations: their shape is {matrix.shape}. Give a row and a column for each name.")
    if size > MOST_NAMES:
        raise TrancheletError(f"Correlations: {size:,} names are too many. Give at most {MOST_NAMES:,}.")
    for i, j in np.argwhere(~(np.abs(matrix) <= 1 + _ROUNDING))[:1]:
        checks.between(float(matrix[i, j]), f"Correlation ({names[i]}, {names[j]})", -1, 1)
    for i in np.flatnonzero(np.abs(np.diag(matrix) - 1) > _ROUNDING)[:1]:
        raise TrancheletError(f"Correlation ({names[i]}, {names[i]}): it is {matrix[i, i]:g}. Put 1 on the diagonal.")
    for i, j in np.argwhere(np.abs(matrix - matrix.T) > _ROUNDING)[:1]:
        raise TrancheletError(
            f"Correlation ({names[i]}, {names[j]}): {matrix[i, j]:g} here but {matrix[j, i]:g} across the diagonal. "
            "Make them equal."
        )
    matrix = np.clip((matrix + matrix.T) / 2, -1.0, 1.0)
    np.fill_diagonal(matrix, 1.0)
    return np.asarray(matrix)
