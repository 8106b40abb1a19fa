"""Plain ask and tell inside a SimPy process: a lab with three benches runs the experiments."""

from random import Random

import simpy

import rss
from rss_adapters import AutoSearch


def campaign(lab, optimizer):
    benches = simpy.Resource(lab, capacity=3)

    def experiment(request):
        chance = Random(request.seed)
        with benches.request() as turn:
            yield turn
            yield lab.timeout(chance.uniform(1, 3))
        optimizer.tell(request, (request.x["a"] - chance.gauss(1, 0.5)) ** 2)

    while not optimizer.done:
        yield lab.all_of(
            [lab.process(experiment(request)) for request in iter(optimizer.ask, None)]
        )


if __name__ == "__main__":
    optimizer = rss.Optimizer({"a": (-5, 5)}, AutoSearch(), x0={"a": -4}, budget=200, width=3)
    lab = simpy.Environment()
    lab.run(lab.process(campaign(lab, optimizer)))
    print(f"{optimizer.result}\nThe campaign took {lab.now:.0f} simulated hours.")
