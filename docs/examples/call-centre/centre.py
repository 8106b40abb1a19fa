"""One day of a call centre in Ciw. Times are minutes since it opened at 8:00."""

import ciw
import numpy as np

PERIOD = 120
CALLS = [20, 55, 65, 45, 40, 25]  # expected in each period
SHIFTS = {"early": [0, 1, 2, 3], "late": [2, 3, 4, 5], "morning": [0, 1], "lunch": [1, 2]}


def calls(seed):
    """When each call arrives and how long it lasts. Every roster meets the same calls."""
    rng = np.random.default_rng(seed)
    periods = np.repeat(range(len(CALLS)), rng.poisson(CALLS))
    arrivals = np.sort(periods + rng.random(len(periods))) * PERIOD
    return arrivals, rng.gamma(4, 3, len(arrivals))


def on_duty(roster):
    return [sum(roster[s] for s in SHIFTS if period in SHIFTS[s]) for period in range(len(CALLS))]


def day(roster, seed):
    arrivals, lengths = calls(seed)
    # The late shift stays until the queue is empty.
    ends = [PERIOD * period for period in range(1, len(CALLS))] + [10**6]
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Sequential([*np.diff(arrivals, prepend=0), np.inf])],
        service_distributions=[ciw.dists.Sequential(list(lengths))],
        number_of_servers=[ciw.Schedule(on_duty(roster), ends)],
    )
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_customers(len(arrivals))
    waits = np.array([record.waiting_time for record in simulation.get_all_records()])
    return {"service": np.mean(waits <= 1), "wait": waits.mean()}
