"""A worker for a made-up queue. Its instance is a file that holds the day's load."""

import json
import random
import sys
from pathlib import Path

for request in map(json.loads, sys.stdin):
    servers, luck = request["x"]["servers"], random.Random(request["seed"])
    reply = {
        "value": {
            "cost": round(3 * servers + luck.gauss(0, 0.3), 3),
            "wait": round(
                float(Path(request["instance"]).read_text()) / servers + luck.gauss(0, 0.1), 3
            ),
            "lost": None if luck.random() < 0.3 else luck.random() < 0.2,
        }
    }
    if servers == 8 or luck.random() < 0.03:
        reply = {"error": "the solver diverged"}
    print(json.dumps({"id": request["id"], **reply}), flush=True)
