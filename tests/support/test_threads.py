"""Work on a thread of our own."""

import queue

import pytest

from vpsolver.support import threads


def test_ctrl_c_just_as_a_callback_leaves_the_queue_does_not_hang(monkeypatch):
    class Struck(queue.SimpleQueue):
        def get(self, timeout):
            super().get()
            raise KeyboardInterrupt

    monkeypatch.setattr(threads.queue, "SimpleQueue", Struck)
    with pytest.raises(KeyboardInterrupt):
        threads.on_new_thread(lambda: threads.in_caller(print))
