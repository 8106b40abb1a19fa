"""What the JSON-lines protocols share. See docs/protocols.md."""

from typing import Any

from rss import Request
from rss.machine.instances import plain_instance
from rss.plain import plain

LONGEST_LINE = 16 * 2**20


def request_message(request: Request) -> dict[str, Any]:
    message = {
        "id": request.id,
        "x": plain(request.x),
        "seed": request.seed,
        "index": request.index,
    }
    if request.instance is not None:
        message["instance"] = plain_instance(request.instance)
    return message
