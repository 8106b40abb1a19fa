"""Staffing a walk-in clinic, modelled in SimPy: python staffing.py [BUDGET]"""

import sys
from random import Random

import simpy

import rss
from rss_adapters import minimize

MINUTES = {"clerks": 6, "nurses": 14, "doctors": 20}  # the mean time with each, in order
WAGES = {"clerks": 160, "nurses": 280, "doctors": 700}  # for a day
OPEN_MINUTES = 480
MINUTES_BETWEEN_PATIENTS = 4
COST_OF_A_MINUTE_WAITED = 0.8


def daily_cost(staff: dict[str, int], seed: int) -> float:
    clinic = simpy.Environment()
    stations = {role: simpy.Resource(clinic, count) for role, count in staff.items()}
    streams = {source: Random(f"{source} {seed}") for source in ("arrivals", *MINUTES)}
    waits = []

    def visit(needs):
        for role, minutes in needs.items():
            with stations[role].request() as turn:
                queued_at = clinic.now
                yield turn
                waits.append(clinic.now - queued_at)
                yield clinic.timeout(minutes)

    def admit():
        while clinic.now < OPEN_MINUTES:
            # Drawn on arrival, since the order in which patients reach a station depends on staff.
            needs = {role: streams[role].expovariate(1 / mean) for role, mean in MINUTES.items()}
            clinic.process(visit(needs))
            yield clinic.timeout(streams["arrivals"].expovariate(1 / MINUTES_BETWEEN_PATIENTS))

    clinic.process(admit())
    clinic.run()
    wages = sum(WAGES[role] * count for role, count in staff.items())
    return wages + COST_OF_A_MINUTE_WAITED * sum(waits)


if __name__ == "__main__":
    result = minimize(
        daily_cost,
        {role: rss.Integer(1, 12) for role in MINUTES},
        x0={"clerks": 4, "nurses": 4, "doctors": 4},
        budget=int(sys.argv[1]) if sys.argv[1:] else 600,
        seed=1,
    )
    print(result)
