"""Options are checked, and made Python's own numbers, before anything reads them."""

import json
from fractions import Fraction

import numpy as np
import pytest

import bnb
from bnb.engine import Limits
from tests.bnb.test_best_few import assert_are_the_best

SHOP = bnb.Instance([[1.0, 0.4, 0.2], [0.1, 0.8, 1.5]], [4, 6, 9], constraints=[bnb.at_most(2)])


@pytest.mark.parametrize("solver", ["native", "clarabel"])
@pytest.mark.parametrize("kind", [np.float32, np.float16, np.longdouble, Fraction])
def test_a_gap_of_another_type_is_kept_exactly(solver, kind, tmp_path):
    gap, recording = kind(1e-3), bnb.Recording(checkpoint=tmp_path / "saved")
    result = bnb.solve(SHOP, solver=solver, gap=gap, recording=recording)
    assert result.bound == bnb.solve(SHOP, solver=solver, gap=float(gap)).bound
    assert result.gap <= float(gap)
    assert bnb.resume(tmp_path / "saved").status == "optimal"
    assert bnb.resume(tmp_path / "saved", gap=gap).status == "optimal"


def test_every_number_and_flag_may_be_numpys(tmp_path):
    def traced(real, whole, flag):
        result = bnb.solve(
            *(SHOP, None, "native", None, real(0.125), real(64), whole(9), flag(True)),
            steps=bnb.Steps(fixing=flag(False)),
            strategy=bnb.Strategy(
                solutions=whole(2), absolute_gap=real(0.25), all_candidates=flag(True)
            ),
            recording=bnb.Recording(trace=tmp_path / "trace", checkpoint_interval=real(1)),
            parallel=bnb.Parallel(whole(1)),
        )
        assert type(result.bound) is type(result.gap) is float
        return json.dumps(bnb.read_trace(tmp_path / "trace").header["options"]), result.bound

    assert traced(np.float32, np.int8, np.bool_) == traced(float, int, bool)


def test_the_engines_cutoff_is_in_double_precision():
    limits = Limits(np.float32(1e-3), absolute_gap=np.float32(0))
    assert type(limits.cutoff(1 / 3)) is float


@pytest.mark.parametrize("wanted", [0, None, 2.0, True, 100_001, 10**400])
def test_a_wrong_number_of_solutions_is_refused(wanted):
    with pytest.raises(bnb.InputError, match=r"^solutions: expected (a whole|at most 100,000)"):
        bnb.Strategy(solutions=wanted)


def test_the_most_solutions_are_all_there_are():
    result = bnb.solve(SHOP, solver="native", gap=0, strategy=bnb.Strategy(solutions=100_000))
    assert_are_the_best(SHOP, result, 7)
