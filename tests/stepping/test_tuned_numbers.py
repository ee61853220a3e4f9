"""Tuned numbers, on cases that had no part in choosing them."""

from validation import untuned


def test_sound_against_a_cold_flow_keeps_its_speed_and_does_not_grow():
    errors = untuned.sound_in_a_cold_flow()
    assert abs(errors["speed"]) < 2e-3
    assert -0.02 < errors["amplitude"] < 0


def test_a_relaxation_with_the_default_kernel_ends_within_the_default_tolerance():
    assert untuned.time_error("spectral", (1,)) < 2e-3
