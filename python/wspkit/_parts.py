"""`solve`, in this process or in parts on an executor."""

from __future__ import annotations

import math
import time
import warnings
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    Executor,
    Future,
    ThreadPoolExecutor,
    wait,
)
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from . import _native
from ._native import Cancel, Instance
from .errors import Cancelled, Error, Timeout, WrongAnswer
from .results import Answer

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from ._native import _Options, _Path

# An executor cannot stop a task that has begun, so each is short. A straggler's parts get longer
# turns than it had, since some instances get no easier by splitting.
FIRST_TURN_S = 2.0
TURN_GROWTH = 1.5
STRAGGLER_PARTS = 16
MOST_ATTEMPTS = 4
BETWEEN_LOOKS_S = 0.1


def solve(
    instance: Instance,
    *,
    certificate: _Path | None = None,
    proof: _Path | None = None,
    executor: Executor | None = None,
    parts: int = 64,
    **options: Unpack[_Options],
) -> Answer:
    """Find a valid plan, or that there is none. At the time limit the verdict is "unknown".

    The options, which the other questions take too:

    - `solver`: a strategy, such as "pattern" or "varisat:direct". The default is "auto".
    - `timeout`: in seconds. The default is none.
    - `threads`: 0 is one for each core. The default is 1, which gives the same plan every time.
    - `external`: a dict from a name for `solver` to a command, such as "cadical {cnf}".
    - `cancel`: a `Cancel`.

    For "unsat", a certificate goes to the path `certificate`, or a DRAT proof to the path `proof`.

    With a `concurrent.futures` `executor`, it is split into up to so many `parts`, which are solved
    there. The statistics are then those of the last part. An instance with a flow or a requester's
    step is always solved in this process.
    """
    if executor is None or instance.has_a_flow or instance.requester is not None:
        return _native.solve(instance, certificate=certificate, proof=proof, **options)
    if certificate is not None or proof is not None:
        raise Error("an executor gives no certificate or proof; `wsp split` and `wsp join` do")
    return Conquest(instance, executor, options).run(parts)


@dataclass(frozen=True)
class Task:
    part: Instance
    turn_s: float
    attempt: int = 1


def work(task: Task, options: _Options) -> Answer | list[Instance]:
    """A part's answer, or its own parts if it outlasts its turn."""
    turn = options.copy()
    turn["timeout"] = task.turn_s
    start = time.perf_counter()
    answer = _native.solve(task.part, **turn)
    # A solver may also give up before the time is over.
    if answer.verdict != "unknown" or time.perf_counter() - start < task.turn_s:
        return answer
    try:
        return _native.split(task.part, STRAGGLER_PARTS, **turn)
    except Timeout:
        return [task.part]


class Conquest:
    """Invariant: every plan of the instance is in a part that is running, or was given up."""

    def __init__(self, instance: Instance, executor: Executor, options: _Options) -> None:
        self.instance, self.executor, self.options = instance, executor, options
        timeout = options.get("timeout")
        self.deadline = time.perf_counter() + (math.inf if timeout is None else timeout)
        self.running: dict[Future[Answer | list[Instance]], Task] = {}
        self.stop = Cancel()
        self.for_workers = options.copy()
        self.for_workers["cancel"] = self.stop if isinstance(executor, ThreadPoolExecutor) else None

    def run(self, parts: int) -> Answer:
        try:
            self.submit_parts(self.instance, _native.split(self.instance, parts, **self.options))
            return self.gather()
        except Timeout:
            return self.solve_here()
        except BrokenExecutor as error:
            message = f"the executor takes no more work, so this process goes on alone: {error}"
            warnings.warn(message, RuntimeWarning, stacklevel=3)
            return self.solve_here()
        finally:
            self.stop.cancel()
            for future in self.running:
                future.cancel()

    def solve_here(self) -> Answer:
        options = self.options.copy()
        options["timeout"] = max(0.0, self.deadline - time.perf_counter())
        return _native.solve(self.instance, **options)

    def submit(self, task: Task) -> None:
        try:
            future = self.executor.submit(work, task, self.for_workers)
        except Exception as error:  # Each executor has its own exception for being closed.
            raise BrokenExecutor(str(error)) from error
        self.running[future] = task

    def submit_parts(
        self, whole: Instance, parts: list[Instance], turn_s: float | None = None
    ) -> None:
        if not _native.are_all_parts(whole, parts):
            raise WrongAnswer("the parts of a split may leave out a plan")
        for part in parts:
            self.submit(Task(part, turn_s or FIRST_TURN_S))

    def gather(self) -> Answer:
        answers: dict[str, Answer] = {}
        while self.running:
            if (cancel := self.options.get("cancel")) and cancel.cancelled:
                raise Cancelled("the call was cancelled")
            if time.perf_counter() >= self.deadline:
                return self.solve_here()
            wait(self.running, BETWEEN_LOOKS_S, FIRST_COMPLETED)
            # `wait` does not report the tasks that an executor has cancelled in shutting down.
            for future in [future for future in self.running if future.done()]:
                if answer := self.take(future):
                    if answer.verdict == "sat":
                        return self.checked(answer)
                    answers[answer.verdict] = answer
        return answers.get("unknown") or answers["unsat"]

    def take(self, future: Future[Answer | list[Instance]]) -> Answer | None:
        """A task's answer, unless further tasks have taken its place."""
        task = self.running.pop(future)
        if future.cancelled():
            raise BrokenExecutor("it has cancelled a part")
        try:
            result = future.result()
        except Error:
            raise
        except Exception:  # Each executor has its own exception for a worker that has died.
            if task.attempt == MOST_ATTEMPTS:
                raise
            self.submit(replace(task, attempt=task.attempt + 1))
            return None
        if isinstance(result, Answer):
            return result
        self.submit_parts(task.part, result, task.turn_s * TURN_GROWTH)
        return None

    def checked(self, answer: Answer) -> Answer:
        for violation in _native.verify(self.instance, answer.plan or {}):
            raise WrongAnswer(f"a worker gave an invalid plan: {violation.message}")
        return answer
