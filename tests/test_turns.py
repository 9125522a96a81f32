import threading

from owlproj.server.turns import Turn
from tests.support.threads import at_once


def test_quick_holders_never_overlap():
    turn, inside, most = Turn(60), [], []

    def work():
        for _ in range(200):
            with turn:
                inside.append(1)
                threading.Event().wait(0.00001)
                most.append(len(inside))
                inside.pop()

    at_once(*[work] * 4)
    assert (max(most), len(most)) == (1, 800)


def test_a_slow_holder_loses_its_turn():
    turn, passed = Turn(0.01), threading.Event()

    def waiter():
        with turn:
            passed.set()

    with turn:
        threading.Thread(target=waiter, daemon=True).start()
        assert passed.wait(60)
    with turn:
        assert passed.is_set()
