"""The policy's process. It reads a `PolicyChoice`, and then cities and questions, from the socket that it is given."""

import fcntl
import os
import pickle
import socket
import sys
import threading
import traceback
from collections.abc import Iterator
from pathlib import Path

from dockshift.model.city.instance import Instance
from dockshift.model.errors import InputError
from dockshift.operations.live.adviser.messages import Advice, NoAdvice, Question
from dockshift.operations.live.adviser.policy import LivePolicy

_LIBRARIES = (Path(__file__).parents[3], Path(os.__file__).parent)  # ours, and Python's
_LONGEST_CAUSE = 300  # characters


def main() -> None:
    """Answer until the service ends."""
    _die_with_parent()
    with socket.socket(fileno=int(sys.argv[1])) as connection, connection.makefile("rb") as messages:
        connection.set_inheritable(False)
        connection.setblocking(True)
        policy = LivePolicy(pickle.load(messages))
        while messages.peek(1):
            message = pickle.load(messages)
            if isinstance(message, Instance):
                policy.use(message)
                continue
            for answer in _answers(policy, message):
                connection.sendall(pickle.dumps(answer))


def _answers(policy: LivePolicy, question: Question) -> Iterator[Advice | NoAdvice | None]:
    try:
        policy.start()
        if question.replan:
            policy.replan()
        state = question.situation and policy.prepared_state(question.situation)
        yield None
        if state is None or question.about == "nothing":
            yield None
        elif question.about == "next_stop":
            yield policy.next_stop(state, question.truck)
        else:
            yield policy.quantity(state, question.truck)
    except Exception as error:  # noqa: BLE001  # a user's policy may raise anything
        yield NoAdvice(f"The policy {policy.name} failed: {_cause(error)}.")


def _cause(error: Exception) -> str:
    """Describe an error, with the last line of a user's that ran."""
    text = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    text = " ".join(text.split())[:_LONGEST_CAUSE].rstrip(".:")
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        file = Path(frame.filename)
        if not (any(map(file.is_relative_to, _LIBRARIES)) or "-packages" in frame.filename):
            return f"{text} (in {frame.name}, line {frame.lineno})"
    return text


def _die_with_parent() -> None:
    """End when standard input closes. Linux then sends SIGIO, which kills even code that never lets a thread run."""
    fcntl.fcntl(0, fcntl.F_SETOWN, os.getpid())
    fcntl.fcntl(0, fcntl.F_SETFL, os.O_ASYNC)

    def wait() -> None:
        os.read(0, 1)
        os._exit(0)

    threading.Thread(target=wait, daemon=True).start()


if __name__ == "__main__":
    main()
