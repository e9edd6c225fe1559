"""What a conic relaxation costs in counted work, under the native solver and through cvxpy.

The size of a relaxation is its number of copies: one for each pair of a class and a product that
the class may buy, in each slice of that class.
"""

from bnb.node import tuning


def native_work(
    copies: float, iterations: float = tuning.USUAL_ITERATIONS, is_sliced: bool = False
) -> float:
    """Return the work of the native solver, which grows in step with the `copies`."""
    each = tuning.SLICED_COPY_WORK if is_sliced else tuning.COPY_WORK
    return tuning.SOLVE_WORK + each * iterations * copies


def cvxpy_work(copies: float, iterations: float = tuning.FIRST_ITERATIONS) -> float:
    """Return the work of Clarabel or ECOS, whose factorisation grows faster than the `copies`."""
    return tuning.CVXPY_SOLVE_WORK + tuning.CVXPY_WORK * iterations * copies**tuning.CVXPY_POWER
