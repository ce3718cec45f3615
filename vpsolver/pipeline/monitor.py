"""What surrounds one public call: its clock, its log, its callback, and why it stopped."""

import logging
import threading
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeAlias

from vpsolver.graph import Graph
from vpsolver.pipeline.endings import is_failure
from vpsolver.result import Progress
from vpsolver.support.clock import Clock
from vpsolver.support.exact import Exact, to_text
from vpsolver.support.threads import in_caller

Callback: TypeAlias = Callable[[Progress], object]

_logger = logging.getLogger("vpsolver")

_HEARTBEAT = 0.25
"""The seconds after which the callback hears from a search that has nothing new."""


class _ThreadState(threading.local):
    """The phase that one thread is in, and the seconds spent so far in phases inside that one."""

    def __init__(self) -> None:
        self.phase = "start"
        self.depth = 0
        self.inner_seconds = 0.0


class Monitor:
    """Keeps the time of one public call, and tells the user how it goes. It knows no packing.

    Attributes
    ----------
    clock
        The deadline of the work in hand: the call's own, or a share of it.
    lock
        Held while news passes up to the callback, so that threads report in order.
    is_interrupted
        Whether Ctrl-C has ended the work.
    phase_seconds
        The time of each phase so far, in the order in which they began.
    obstacles
        For each phase, what has kept it from a proof, in words.
    part
        The number of the independent part in hand. The sizes of the parts' graphs add up.
    """

    def __init__(self, clock: Clock, callback: Callback | None = None):
        self.clock = clock
        self.lock = threading.RLock()
        self.is_interrupted = False
        self.phase_seconds: dict[str, float] = {}
        self.obstacles: dict[str, list[str]] = defaultdict(list)
        self.part = 0
        self._callback = callback
        self._callback_errors: list[Exception] = []
        self._standing: Callable[[], tuple[Exact | None, Exact | None]] | None = None
        self._reported_at = 0.0
        self._thread = _ThreadState()
        self._single_phase: str | None = None
        self._graph_sizes: dict[int, tuple[int, int]] = {}
        self._warnings: set[tuple[str, ...]] = set()

    @contextmanager
    def using(self, clock: Clock) -> Iterator[None]:
        """Run a block against another clock, such as a `Clock.share` of the time that is left."""
        whole, self.clock = self.clock, clock
        try:
            yield
        finally:
            self.clock = whole

    def tick(self) -> None:
        """Raise if the time is up or Ctrl-C was pressed, and else send a `heartbeat`."""
        self.clock.check()
        self.heartbeat()

    # Phases.

    @property
    def current_phase(self) -> str:
        """The phase that this thread's findings are credited to."""
        return self._single_phase or self._thread.phase

    @contextmanager
    def phase(self, name: str) -> Iterator[None]:
        """Credit a block's findings to a phase, and its time too, less that of inner phases."""
        if self._single_phase:
            yield
            return
        thread = self._thread
        outer_phase, outer_seconds = thread.phase, thread.inner_seconds
        thread.phase, thread.inner_seconds = name, 0.0
        thread.depth += 1
        began = self.clock.elapsed
        try:
            if name not in self.phase_seconds:
                self.phase_seconds.setdefault(name, 0.0)
                self.report(logging.DEBUG)
            yield
            # After an error the name stays, so that a warning can say which phase failed.
            if thread.depth > 1:
                thread.phase = outer_phase
        finally:
            seconds = self.clock.elapsed - began
            with self.lock:
                self.phase_seconds[name] += seconds - thread.inner_seconds
            thread.inner_seconds = outer_seconds + seconds
            thread.depth -= 1

    @contextmanager
    def single_phase(self, name: str) -> Iterator[None]:
        """Count all that a block does, on any thread, as one phase. Its graphs are not counted."""
        with self.phase(name):
            outer = self._single_phase
            self._single_phase = outer or name
            try:
                yield
            finally:
                self._single_phase = outer

    @contextmanager
    def credit(self, name: str) -> Iterator[None]:
        """Credit a block's findings to a phase, but not its time."""
        running, self._thread.phase = self._thread.phase, name
        try:
            yield
        finally:
            self._thread.phase = running

    # Progress.

    @property
    def is_watching(self) -> bool:
        """Whether the monitor has been told where to get the objective and the bound."""
        return self._standing is not None

    def watch(self, standing: Callable[[], tuple[Exact | None, Exact | None]]) -> None:
        """Take the objective and the bound that the user is shown from a function."""
        self._standing = standing

    def report(self, level: int = logging.NOTSET) -> None:
        """Tell the callback the phase, the objective and the bound; and the log, at a level."""
        if self._standing is None or not (self._callback or _logger.isEnabledFor(level)):
            return
        with self.lock:
            self._reported_at = self.clock.elapsed
            progress = Progress(self.current_phase, *self._standing(), self._reported_at)
            if _logger.isEnabledFor(level):
                _log(level, progress)
            if self._callback:
                self._call_back(self._callback, progress)

    def heartbeat(self) -> None:
        """Let the callback know that the search is alive, if it has not heard for a while."""
        if self._callback and self.clock.elapsed > self._reported_at + _HEARTBEAT:
            self.report()

    def note_graph(self, graph: Graph) -> None:
        """Record the size of a graph for the statistics."""
        size = graph.num_nodes, graph.num_arcs
        _logger.info("%s: a graph of %d nodes and %d arcs", self.current_phase, *size)
        if not self._single_phase:
            self._graph_sizes[self.part] = size

    def set_graph(self, graph: Graph) -> None:
        """Make one graph the only one that the statistics count."""
        self._graph_sizes = {0: (graph.num_nodes, graph.num_arcs)}

    @property
    def graph_size(self) -> tuple[int, int] | None:
        """The nodes and arcs of each part's latest graph together, if any was built."""
        if not self._graph_sizes:
            return None
        nodes, arcs = zip(*self._graph_sizes.values(), strict=True)
        return sum(nodes), sum(arcs)

    # Setbacks.

    def warn_once(self, message: str, cause: object) -> None:
        """Log a warning, whose `message` has a ``%s`` for the cause, unless it was given before."""
        if self._is_new(message):
            _logger.warning(message, cause)

    def note_obstacle(self, cause: str) -> None:
        """Record what keeps the current phase from a proof."""
        causes = self.obstacles[self.current_phase]
        if cause not in causes:
            causes.append(cause)

    def survives(self, error: Exception, culprit: str = "") -> bool:
        """Say whether the solve can go on after an error, and if so warn of it.

        It can after any `is_failure`, unless the user's callback raised it.
        """
        if error in self._callback_errors or not is_failure(error):
            return False
        self.report_failure(error, culprit)
        return True

    def report_failure(self, error: Exception, culprit: str = "") -> None:
        """Warn, once, of a failure that the solve outlives. The culprit is by default the phase."""
        culprit = culprit or f"the phase {self.current_phase!r}"
        self.note_obstacle(f"a solver failed: {error}")
        if self._is_new(culprit, str(error)):
            _logger.warning(
                "%s failed, and what was found before it is kept: %s: %s",
                culprit,
                type(error).__name__,
                error,
                exc_info=_logger.isEnabledFor(logging.DEBUG),
                extra={"failure": error},
            )

    def _is_new(self, *warning: str) -> bool:
        is_new = warning not in self._warnings
        self._warnings.add(warning)
        return is_new

    def _call_back(self, callback: Callback, progress: Progress) -> None:
        try:
            in_caller(callback, progress)
        except Exception as error:
            self._callback_errors.append(error)
            raise


def _log(level: int, progress: Progress) -> None:
    objective = "none" if progress.objective is None else to_text(progress.objective)
    bound = "none" if progress.bound is None else to_text(progress.bound)
    message = "%s: objective %s, bound %s, %.3f s"
    _logger.log(level, message, progress.phase, objective, bound, progress.seconds)
