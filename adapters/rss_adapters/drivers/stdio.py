"""Another program turns the loop, in JSON lines. See docs/protocols.md."""

import json
from collections.abc import Callable, Iterator
from typing import IO, Any

from rss import Error, Failure, Optimizer, Request, Selection, SimulatorError, TellError, checks
from rss_adapters.drivers.options import Patience
from rss_adapters.drivers.outages import OutageError
from rss_adapters.drivers.supervisor import Supervisor
from rss_adapters.protocol import LONGEST_LINE, request_message

Served = Optimizer | Selection
OnAsk = Callable[[Request], None]


def reply_to_ask(
    machine: Served, supervisor: Supervisor, on_ask: OnAsk, *, again: bool = False
) -> dict[str, Any]:
    """With `again`, the oldest request that is out comes first."""
    if request := next(iter(supervisor.running if again else ()), None) or supervisor.ask():
        if machine.is_open(request.id):
            on_ask(request)
        return request_message(request)
    if machine.done:
        return {"done": True, "result": machine.result.as_dict()}
    return {"wait": True, "pending": [request.id for request in supervisor.pending]}


def serve(
    machine: Served, commands: IO[bytes], replies: IO[str], on_ask: OnAsk, patience: Patience = None
) -> None:
    """Give one reply to each command, until the commands end."""
    supervisor, outage = Supervisor(machine, patience), None
    for line in _lines(commands):
        try:
            reply = _answer(machine, supervisor, _parse(line), on_ask)
            outage = None if "id" in reply else outage
        except OutageError as error:
            reply, outage = {"done": True, "error": str(error)}, error
        except SimulatorError as error:
            reply = {"done": True, "error": str(error)}
        except Error as error:
            if not isinstance(error, ValueError):
                raise  # not the client's mistake: the journal cannot be written
            reply = {"error": str(error)}
        print(json.dumps(reply, allow_nan=False), file=replies, flush=True)
    supervisor.settle()  # or a client that starts a server for each step would never get past one
    if outage:
        raise outage


def _lines(stream: IO[bytes]) -> Iterator[bytes]:
    while line := stream.readline(LONGEST_LINE + 1):
        rest = line
        while len(rest) > LONGEST_LINE and not rest.endswith(b"\n"):
            rest = stream.readline(LONGEST_LINE + 1)
        if line.strip():
            yield line


def _parse(line: bytes) -> dict[str, Any]:
    if len(line) > LONGEST_LINE:
        raise TellError(f"the line is longer than the limit of {LONGEST_LINE // 2**20} MB")
    try:
        command = json.loads(line.decode("utf-8-sig", "replace"))
    except (ValueError, RecursionError) as error:
        raise TellError(f"the line is not JSON: {error}") from None
    if not isinstance(command, dict) or "op" not in command:
        raise TellError('a command is an object with an "op", such as {"op": "ask"}')
    return command


def _answer(
    machine: Served, supervisor: Supervisor, command: dict[str, Any], on_ask: OnAsk
) -> dict[str, Any]:
    match command["op"]:
        case "ask":
            return reply_to_ask(machine, supervisor, on_ask)
        case "tell":
            error = command.get("error")
            if "id" not in command or (error is None) == (command.get("value") is None):
                raise TellError('tell needs an "id", and either a "value" or an "error"')
            supervisor.tell(command["id"], command["value"] if error is None else Failure(error))
            return {"ok": True}
        case "finish":
            machine.finish()
            return {"ok": True}
        case "result":
            return {"done": machine.done, "result": machine.result.as_dict()}
        case other:
            hint = checks.suggestion(str(other)[:50], ["ask", "tell", "result", "finish"])
            raise TellError(f"unknown op {other!r:.50}. {hint}")
