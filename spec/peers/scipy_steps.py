"""Prints the first step at which the iterate of a SciPy solver passes kindling's test.

Usage: scipy_steps.py METHOD TOL, in a folder with A.mtx and b.mtx. SciPy's own tests differ from method to method, so
they are switched off.
"""
import inspect
import itertools
import sys

from numpy.linalg import norm
from scipy.io import mmread
from scipy.sparse import linalg

MOST_STEPS = 400

method, tol = sys.argv[1], float(sys.argv[2])
A, b = mmread("A.mtx").tocsr(), mmread("b.mtx").ravel()
solver = getattr(linalg, method)


class Passed(Exception):
    pass


def passes(x):
    if method in ("lsqr", "lsmr"):
        return norm(A.T @ (b - A @ x)) <= tol * norm(A.T @ b)
    return norm(b - A @ x) <= tol * norm(b)


def without_test():
    """The relative tolerance is `tol` in older versions, and `rtol` in newer ones."""
    parameters = inspect.signature(solver).parameters
    return {name: 0 for name in ("tol", "rtol", "atol", "btol", "conlim") if name in parameters}


def steps_by_callback():
    # SciPy counts each half of a step of TFQMR.
    calls_per_step, calls = 2 if method == "tfqmr" else 1, itertools.count(1)

    def watch(x):
        step, rest = divmod(next(calls), calls_per_step)
        if rest == 0 and passes(x):
            raise Passed(step)

    try:
        solver(A, b, maxiter=MOST_STEPS, callback=watch, **without_test())
    except Passed as passed:
        return passed.args[0]
    return None


def steps_by_repetition():
    """For the solvers that show no iterate before their last. The `maxiter` of gmres counts cycles."""
    for steps in range(1, MOST_STEPS):
        limit = {"gmres": {"restart": steps, "maxiter": 1}, "lsqr": {"iter_lim": steps}, "lsmr": {"maxiter": steps}}
        if passes(solver(A, b, **limit[method], **without_test())[0]):
            return steps
    return None


print(steps_by_repetition() if method in ("gmres", "lsqr", "lsmr") else steps_by_callback())
