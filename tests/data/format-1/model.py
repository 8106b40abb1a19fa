"""model.py SERVERS RATE RULE SEED: a made-up cost, which crashes with too many servers."""

import random
import sys

servers, rate, rule, seed = sys.argv[1:5]
luck = random.Random(seed).random() + random.Random(f"{seed} {servers}").random()
if int(servers) > 15:
    sys.exit("the solver diverged")
print(f"cost: {(int(servers) - 4) ** 2 + (float(rate) - 1) ** 2 + (rule == 'lifo') + luck}")
