"""A worker for a made-up queue with a skewed wait. An instance holds the day's load."""

import json
import random
import sys
from pathlib import Path

for request in map(json.loads, sys.stdin):
    x, luck = request["x"], random.Random(request["seed"])
    load = float(Path(request["instance"]).read_text()) if "instance" in request else 7.0
    wait = load / x["servers"] / x["speed"] * luck.lognormvariate(0, 0.6)
    cost = 3 * x["servers"] + 4 * x["speed"] ** 2 + random.Random(repr(request)).gauss(0, 0.5)
    reply = {"value": {"cost": round(cost, 3), "wait": round(wait, 3), "late": wait > 3}}
    if luck.random() < 0.04:
        reply = {"error": "the solver diverged"}
    print(json.dumps({"id": request["id"], **reply}), flush=True)
