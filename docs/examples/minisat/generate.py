"""Writes random 3-SAT formulas to train/ and test/. About half of them can be satisfied."""

import random
from pathlib import Path

VARIABLES, CLAUSES = 125, 533

for name in ("train", "test"):
    rng = random.Random(name)
    (folder := Path(__file__).parent / name).mkdir(exist_ok=True)
    for number in range(100):
        lines = [f"p cnf {VARIABLES} {CLAUSES}"]
        for _ in range(CLAUSES):
            clause = [rng.choice([v, -v]) for v in rng.sample(range(1, VARIABLES + 1), 3)]
            lines.append(" ".join(map(str, [*clause, 0])))
        (folder / f"{number:03}.cnf").write_text("\n".join(lines) + "\n")
