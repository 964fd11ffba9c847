"""The pace of the warm-up, and of the measured time after it."""

import pytest

from ndnlite.lab.backends.real.pacing import PROBES_PER_STEP, Pacer


@pytest.mark.parametrize(
    "warmup_speed, slow_steps, measured_speed",
    [(None, 0, 60), (150, 0, 60), (150, 1, 60), (100, 3, 51.2), (10, 0, 60), (None, 1, 48)],
)
def test_measuring_starts_at_its_own_pace(warmup_speed, slow_steps, measured_speed):
    pacer = Pacer(60.0, warmup_speed)
    assert pacer.speed == (warmup_speed or 60)
    for _ in range(slow_steps * PROBES_PER_STEP):
        pacer.on_probe(0.02, False)
    pacer.end_warmup()
    assert pacer.speed == pytest.approx(measured_speed)
    for _ in range(10 * PROBES_PER_STEP):
        pacer.on_probe(0.0001, True)
    assert pacer.speed == 60
