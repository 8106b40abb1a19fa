"""Writes formulas to train/ and test/. Each asks whether 11 jobs can have a machine each.

Every job suits 5 of the 10 machines, drawn at random. The answer is no, which is hard to prove.
"""

import random
from itertools import combinations
from pathlib import Path

JOBS, MACHINES, SUITED = 11, 10, 5


def formula(rng):
    pairs = [(job, m) for job in range(JOBS) for m in rng.sample(range(MACHINES), SUITED)]
    variables = list(enumerate(pairs, 1))
    clauses = [[v for v, (owner, _) in variables if owner == job] for job in range(JOBS)]
    clauses += [[-v, -w] for (v, (_, m)), (w, (_, n)) in combinations(variables, 2) if m == n]
    lines = [" ".join(map(str, [*clause, 0])) for clause in clauses]
    return "\n".join([f"p cnf {len(variables)} {len(clauses)}", *lines, ""])


for name in ("train", "test"):
    rng = random.Random(name)
    (folder := Path(__file__).parent / name).mkdir(exist_ok=True)
    for number in range(100):
        (folder / f"{number:03}.cnf").write_text(formula(rng))
