import threading
from functools import partial

import pytest

from owlproj.server.turns import Runners
from tests.support.threads import at_once


def test_quick_jobs_all_run_on_one_thread():
    runners = Runners(4, slow_seconds=60)
    assert len(set(at_once(*[partial(runners.run, threading.get_ident)] * 8))) == 1


def test_a_standby_runs_the_next_job_while_one_is_stuck():
    runners, meeting = Runners(2, slow_seconds=0.01), threading.Barrier(2, timeout=60)
    assert sorted(at_once(*[partial(runners.run, meeting.wait)] * 2)) == [0, 1]


def test_an_error_reaches_the_caller_and_spares_the_runner():
    runners = Runners(1, slow_seconds=60)
    with pytest.raises(ZeroDivisionError):
        runners.run(lambda: 1 / 0)
    assert runners.run(lambda: 1) == 1
