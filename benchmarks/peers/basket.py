"""A first-to-default on the first names of the CDX pool, by FinancePy's simulation."""

import numpy as np
from cdx import POOL
from financepy.products.credit.cds_basket import CDSBasket


def first_to_default(names: int, correlation: float, degrees: float | None, paths: int) -> float:
    basket, curves = CDSBasket(POOL.step_in, POOL.maturity), POOL.curves[:names]
    matrix = np.full((names, names), correlation)
    np.fill_diagonal(matrix, 1.0)
    if degrees is None:
        return float(basket.value_gaussian_mc(POOL.today, 1, curves, matrix, POOL.discount, paths, 1)[2])
    return float(basket.value_student_t_mc(POOL.today, 1, curves, matrix, degrees, POOL.discount, paths, 1)[2])
