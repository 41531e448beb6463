"""Time limits, threads and Ctrl-C, on an instance that no test would outlast."""

import _thread
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
import wspkit


@pytest.fixture(scope="module")
def hard():
    return wspkit.generate("phase", steps=100, separations=230, seed=1)


def test_a_time_limit_is_a_verdict_or_an_exception(hard):
    answer = wspkit.solve(hard, timeout=0.05)
    assert (answer.verdict, answer.plan) == ("unknown", None)
    with pytest.raises(wspkit.Timeout):
        wspkit.explain(hard, timeout=0.05)


def test_python_goes_on_meanwhile_and_can_cancel(hard):
    cancel = wspkit.Cancel()
    with ThreadPoolExecutor() as pool:
        work = pool.submit(wspkit.solve, hard, cancel=cancel, timeout=60)
        threading.Timer(0.2, cancel.cancel).start()
        assert isinstance(work.exception(), wspkit.Cancelled) and cancel.cancelled


@pytest.mark.parametrize(
    "question",
    [
        wspkit.solve,
        lambda hard, **options: wspkit.solve(hard, threads=2, **options),
        lambda hard, **options: wspkit.solve(hard, solver="splr", **options),
        wspkit.repair,
        lambda hard, **options: next(wspkit.plans(hard, **options)),
        lambda hard, **options: wspkit.Monitor(hard, **options).candidates(),
    ],
)
def test_ctrl_c_stops_a_question(hard, question):
    # Past the fallback, Python would raise the exception whatever we do.
    fallback = wspkit.Cancel()
    timers = [threading.Timer(0.2, _thread.interrupt_main), threading.Timer(60, fallback.cancel)]
    for timer in timers:
        timer.start()
    with pytest.raises(KeyboardInterrupt):
        question(hard, cancel=fallback)
    timers[1].cancel()
    assert not fallback.cancelled


def test_a_monitor_works_again_after_ctrl_c(hard):
    monitor = wspkit.Monitor(hard)
    threading.Timer(0.2, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        monitor.can_finish()
    for user in hard.authorized_users("s1"):
        monitor.set_absent(user)
    assert not monitor.can_finish()
