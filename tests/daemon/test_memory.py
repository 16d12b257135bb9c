"""A daemon runs for months."""

import gc
import threading

from daq.daemon.board import Board, to_json
from daq.evaluation.fold import Evaluation
from tests.brokers import eventually
from tests.daemon.support import begin, finish, laboratory, running


def test_nothing_is_kept_of_finished_sessions(tmp_path):
    def kept():
        gc.collect()
        return sum(type(found) is Evaluation for found in gc.get_objects()), threading.active_count()

    with running(laboratory(tmp_path)) as daemon:
        evaluations, threads = kept()
        for _ in range(3):
            daemon.player.play(finish(begin(daemon))["session"], 1)
        daemon.player.stop()
        eventually(lambda: (now := kept())[0] <= evaluations and now[1] <= threads)


def test_no_status_is_made_while_nobody_reads():
    made = []
    board = Board(lambda: made.append(1) or {"count": len(made)})
    board.open()
    board.touch()
    with board.reading():
        assert eventually(lambda: board.posting) == {"count": "1"}
    eventually(lambda: board.touch() or not board.posting)
    count = len(made)
    board.close()
    assert len(made) == count


def test_a_number_that_is_not_finite_becomes_a_gap():
    assert to_json({"y": [1.0, float("nan"), float("inf")], "x": range(2)}) == '{"y":[1.0,null,null],"x":[0,1]}'
