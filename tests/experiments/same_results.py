import numpy as np


def assert_same_results(one, other):
    for by in ("nationality,cohort,date", "place,date", "nationality,cohort,place"):
        first, second = one.counted(by), other.counted(by)
        assert first.measures == second.measures
        assert all(np.array_equal(first.of(name), second.of(name)) for name in first.measures)
    assert one.trajectories().equals(other.trajectories())
