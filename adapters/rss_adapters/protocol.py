"""What the JSON-lines protocols share. See docs/protocols.md."""

from typing import Any

from rss import Request
from rss.plain import plain

LONGEST_LINE = 16 * 2**20


def request_message(request: Request) -> dict[str, Any]:
    return {"id": request.id, "x": plain(request.x), "seed": request.seed, "index": request.index}
