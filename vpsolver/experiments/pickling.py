"""An instance on its way to a worker, with the lambdas and closures of its rule."""

import pickle
from concurrent.futures import Executor, ThreadPoolExecutor

from vpsolver.errors import InputError
from vpsolver.experiments.workers import LocalWorkers
from vpsolver.instance import Instance


def wrap(instance: Instance, executor: Executor) -> Instance | bytes:
    """Return an instance in a form that the executor can send, however it pickles."""
    in_process = isinstance(executor, ThreadPoolExecutor) and not isinstance(executor, LocalWorkers)
    if instance.rule is None or in_process:
        return instance
    import cloudpickle

    try:
        return bytes(cloudpickle.dumps(instance))
    except Exception as error:
        raise InputError(
            f"the instance's rule cannot be sent to a worker ({error}): let its functions use "
            "plain data alone, or pass executor=ThreadPoolExecutor(1) to solve in this process"
        ) from error


def unwrap(sent: Instance | bytes) -> Instance:
    """Return the instance from what `wrap` made of it, in the worker.

    The executor's own unpickling could end the worker if it failed. This fails one instance alone.
    """
    if isinstance(sent, Instance):
        return sent
    try:
        instance: Instance = pickle.loads(sent)
    except Exception as error:
        raise InputError(
            f"a worker cannot load the instance's rule ({error!r}): it needs the same version of "
            "Python, and every module that the rule comes from or uses"
        ) from error
    return instance
