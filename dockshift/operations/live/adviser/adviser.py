"""Asking a policy that runs in a process of its own, so that one which fails or hangs costs a single decision."""

import os
import pickle
import socket
import subprocess
import sys
import threading

import cloudpickle  # type: ignore[import-untyped]

from dockshift.model.city.crews import crews_of
from dockshift.model.city.instance import Instance, timed_flows_of
from dockshift.model.errors import InputError
from dockshift.operations.live.adviser.messages import Advice, NoAdvice, Question, Situation
from dockshift.policies.table import PolicyChoice

DEADLINE_SECONDS = 10.0  # for a decision
_WARMING_SECONDS = 300.0  # to start, to compile, and to learn a day's forecast
_EXIT_SECONDS = 1.0  # from closing its socket


class Adviser:
    """Answers one question at a time, from any thread. `use`, `replan` and `close` never wait for the policy.

    Making one starts the policy and compiles what it needs. A policy that cannot start is refused.
    """

    def __init__(self, city: Instance, choice: PolicyChoice, deadline: float = DEADLINE_SECONDS) -> None:
        self._choice = choice
        self._reads_recent = choice.reads_recent
        self._deadline = deadline
        self._turn = threading.Lock()
        self._child: _Child | None = None
        self._is_outdated = threading.Event()  # the policy's plans
        self._is_closed = False
        self.use(city)
        try:
            self._ask(Question("nothing"))
        except BaseException as error:
            self.close()
            if isinstance(error, NoAdvice):
                raise InputError(str(error)) from None
            raise

    def next_stop(self, situation: Situation, truck: int) -> Advice:
        """Say what a free truck does next, or raise `NoAdvice`. Trucks are positions, from 0."""
        advice = self._ask(Question("next_stop", situation, truck))
        assert advice is not None
        return advice

    def quantity(self, situation: Situation, truck: int) -> Advice:
        """Say what a truck moves at the station where it stands or is bound for, or raise `NoAdvice`.

        It may be asked any number of times, and whoever chose the station.
        """
        advice = self._ask(Question("quantity", situation, truck))
        assert advice is not None
        return advice

    def warm(self, situation: Situation) -> None:
        """Do now what the next decision would wait for, or raise `NoAdvice`. Call it at every tick.

        That is to restart a lost process, to take up a new city, or to make a new day's outlook. Mostly it is nothing.
        """
        self._ask(Question("nothing", situation))

    def use(self, city: Instance) -> None:
        """Take up a new city or fleet. With other stations or trucks, the policy is made anew."""
        crews_of(city)
        if self._choice.forecasts:
            timed_flows_of(city)
        self._city = city

    def replan(self) -> None:
        """Have a policy that keeps to its plans make new ones, as each truck comes free."""
        self._is_outdated.set()

    def close(self) -> None:
        """End the policy's process, even in the middle of a decision."""
        self._is_closed = True
        if child := self._child:
            child.kill()
        with self._turn:
            self._drop_child()

    def _ask(self, question: Question) -> Advice | None:
        if question.situation is not None and not self._reads_recent:  # as in a backtest
            question = question._replace(situation=question.situation._replace(recent=None))
        with self._turn:
            if self._is_outdated.is_set():
                self._is_outdated.clear()
                question = question._replace(replan=True)
            try:
                return self._running_child().ask(self._city, question, self._deadline)
            except (OSError, EOFError, pickle.UnpicklingError) as error:
                cause = self._child.fate(error) if self._child else f"could not start: {error}"
                self._drop_child()
                raise NoAdvice(f"The policy {self._choice.name} {cause}.") from None

    def _running_child(self) -> "_Child":
        if self._child is not None and not self._child.is_alive:
            self._drop_child()
        if self._child is None and not self._is_closed:
            self._child = _Child(self._choice)
        if self._child is None or self._is_closed:
            raise NoAdvice("The service is stopping.")
        return self._child

    def _drop_child(self) -> None:
        if self._child is not None:
            self._child.close()
            self._child = None


class _Child:
    """The policy's process. Nothing is written to its standard input, which closes when this process dies."""

    def __init__(self, choice: PolicyChoice) -> None:
        self._unsent = _pickled(choice)
        self._city: Instance | None = None  # that it has
        self._socket, theirs = socket.socketpair()
        self._answers = self._socket.makefile("rb")
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "dockshift.operations.live.adviser.process", str(theirs.fileno())],
                stdin=subprocess.PIPE,
                pass_fds=[theirs.fileno()],
                env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
                start_new_session=True,  # Ctrl-C is for the service, which then ends this
            )

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def ask(self, city: Instance, question: Question, deadline: float) -> Advice | None:
        self._socket.settimeout(_WARMING_SECONDS)
        if city is not self._city:
            self._socket.sendall(self._unsent)
            self._unsent = b""
            self._socket.sendall(cloudpickle.dumps(city))
            self._city = city
        self._socket.sendall(pickle.dumps(question))
        self._receive()
        self._socket.settimeout(deadline)
        return self._receive()

    def fate(self, error: Exception) -> str:
        """Say why no answer came."""
        if isinstance(error, TimeoutError):
            return f"gave no answer within {self._socket.gettimeout():g} seconds"
        try:
            return f"died, with exit code {self._process.wait(_EXIT_SECONDS)}"
        except subprocess.TimeoutExpired:
            return "stopped answering"

    def kill(self) -> None:
        self._process.kill()

    def close(self) -> None:
        with self._process, self._socket, self._answers:
            self.kill()

    def _receive(self) -> Advice | None:
        answer: Advice | NoAdvice | None = pickle.load(self._answers)
        if isinstance(answer, NoAdvice):
            raise answer
        return answer


def _pickled(choice: PolicyChoice) -> bytes:
    """Return the choice with any code from a user's file, so that editing the file changes nothing until a restart."""
    try:
        return bytes(cloudpickle.dumps(choice))
    except (TypeError, pickle.PicklingError) as error:
        raise NoAdvice(
            f"The policy {choice.name} cannot be sent to its process: {error}. Make such objects in its __init__."
        ) from None
