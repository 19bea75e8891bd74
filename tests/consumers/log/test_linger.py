import pytest

from consumers.log import linger


@pytest.mark.parametrize(("rate", "seconds"), [(5, 0), (40, 0), (1000, 0.051), (2000, 0.1), (20_000, 0.1)])
def test_work_waits_only_under_load_and_not_for_long_after_it(monkeypatch, rate, seconds):
    now = 0.0
    monkeypatch.setattr(linger, "monotonic", lambda: now)
    steady = linger.Linger(longest=0.1)
    for tenth in range(100):
        now = tenth / 10
        steady.note(rate / 10)
    assert steady.seconds == seconds
    now += 7
    assert steady.seconds == 0
