"""Ratios between our own methods."""

from inertial._peers import ratios


def test_a_ratio_is_the_works_time_over_the_baselines(clock):
    assert ratios.time_ratio(lambda: clock(6), lambda: clock(2)) == 3
