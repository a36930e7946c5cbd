"""Hands a MIP that is given as a sparse matrix to HiGHS."""

import highspy
import numpy as np
import scipy  # which loads each of its parts on first use

from watchbill.errors import WatchbillError
from watchbill.highs import run_highs
from watchbill.week import Floats

_MOST_NODES = 30


def least_cost(
    matrix: "scipy.sparse.sparray",
    cost: Floats,
    columns: tuple[Floats, Floats],
    rows: tuple[Floats, Floats],
    whole: int,
    gap: float,
) -> Floats:
    """Solves a MIP whose first so many variables are `whole`. The pairs are of bounds.

    It stops within `gap` of the best, or after a few nodes.
    """
    problem, by_column = highspy.HighsLp(), scipy.sparse.csc_array(matrix)
    problem.num_row_, problem.num_col_ = by_column.shape
    problem.col_cost_ = cost
    problem.col_lower_, problem.col_upper_ = columns
    problem.row_lower_, problem.row_upper_ = rows
    problem.a_matrix_.start_, problem.a_matrix_.index_ = by_column.indptr, by_column.indices
    problem.a_matrix_.value_ = by_column.data
    kinds = highspy.HighsVarType
    problem.integrality_ = [kinds.kInteger] * whole + [kinds.kContinuous] * (len(cost) - whole)
    highs = highspy.Highs()
    options = {"output_flag": False, "threads": 1, "mip_rel_gap": gap, "mip_max_nodes": _MOST_NODES}
    for name, value in options.items():
        highs.setOptionValue(name, value)
    highs.passModel(problem)
    run_highs(highs)
    if not highs.getSolution().value_valid:
        raise WatchbillError("HiGHS found no way to place the units. Please report this.")
    return np.array(highs.getSolution().col_value)
