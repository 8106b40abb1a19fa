"""A small queue to replace with your own model: simulator.py SERVERS RATE RULE SEED."""

import random
import sys

CUSTOMERS = 300
ARRIVAL_RATE = 1.5


def cost(servers: int, rate: float, rule: str, seed: int) -> float:
    # One stream for each source of randomness, so that every design meets the same customers.
    arrivals, work = random.Random(f"arrivals {seed}"), random.Random(f"work {seed}")
    free_at = [0.0] * servers
    now = in_system = 0.0
    for customer in range(CUSTOMERS):
        now += arrivals.expovariate(ARRIVAL_RATE)
        server = free_at.index(min(free_at)) if rule == "shared" else customer % servers
        free_at[server] = max(now, free_at[server]) + work.expovariate(1) / rate
        in_system += free_at[server] - now
    return 4 * in_system / CUSTOMERS + servers * (0.2 + 0.5 * rate**2)


if __name__ == "__main__":
    print(cost(int(sys.argv[1]), float(sys.argv[2]), sys.argv[3], int(sys.argv[4])))
