"""Plain ask and tell under Trio: each batch of requests runs at once in a nursery."""

from random import Random

import trio

import rss
from rss_adapters import AutoSearch


async def simulate(x, seed):
    await trio.sleep(0.001)
    return (x["a"] - Random(seed).gauss(1, 0.5)) ** 2


async def optimize():
    optimizer = rss.Optimizer({"a": (-5, 5)}, AutoSearch(), x0={"a": -4}, budget=200, width=4)

    async def answer(request):
        optimizer.tell(request, await simulate(request.x, request.seed))

    while not optimizer.done:
        async with trio.open_nursery() as nursery:
            while request := optimizer.ask():
                nursery.start_soon(answer, request)
    return optimizer.result


if __name__ == "__main__":
    print(trio.run(optimize))
