import numpy as np
from ftkit_shock_wear import shock_wear
from scipy import stats

import ftkit.testing

SETTINGS = {"shock_rate": 0.01, "mean_damage": 1e-4, "shape": 2, "limit": 1e-3}


def test_units_ranges_states_and_solvers():
    ftkit.testing.check_model(shock_wear, SETTINGS, mission_time=1000)


def test_closed_form():
    # After n shocks the damage is gamma-distributed, with n times the shape of one.
    times, n = np.array([500, 1000, 1500]), np.arange(1, 100)
    exact = stats.poisson.pmf(n, 0.01 * times[:, None]) @ stats.gamma.sf(1e-3, 2 * n, scale=0.5e-4)
    failed = ftkit.testing.simulate(shock_wear, SETTINGS, times=times).tops["failed"]
    assert (abs(failed.probability - exact) < 4 * failed.std_error).all()
