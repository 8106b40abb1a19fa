"""An outbreak in a town of 1,000 people, simulated by EoN on their network of contacts."""

import EoN
import networkx as nx
import numpy as np

SIZES = {"children": 250, "students": 150, "adults": 400, "elderly": 200}
ADMITTED = [0.01, 0.01, 0.04, 0.15]  # the share of each group's cases that need a hospital
CHANCE_OF_CONTACT = [
    [0.020, 0.002, 0.003, 0.001],
    [0.002, 0.080, 0.008, 0.003],
    [0.003, 0.008, 0.005, 0.002],
    [0.001, 0.003, 0.002, 0.005],
]
TOWN = nx.stochastic_block_model(list(SIZES.values()), CHANCE_OF_CONTACT, seed=1)
GROUP = np.repeat(range(len(SIZES)), list(SIZES.values()))
CONTACT = {pair: number for number, pair in enumerate(TOWN.to_directed().edges)}


def outbreak(doses, seed):
    rng = np.random.default_rng(seed)
    # People queue in an order that the seed fixes, so one more dose protects one more person.
    queue = rng.permutation(len(GROUP))
    immune = np.concatenate([queue[GROUP[queue] == g][: doses[n]] for g, n in enumerate(SIZES)])
    exposed = rng.choice(len(GROUP), 20, replace=False)
    # These times are drawn in advance, so that they do not depend on who is vaccinated.
    days_ill = rng.exponential(5, len(GROUP)).tolist()
    days_to_infect = rng.exponential(12.5, len(CONTACT)).tolist()
    history = EoN.fast_nonMarkov_SIR(
        TOWN,
        trans_time_fxn=lambda source, target: days_to_infect[CONTACT[source, target]],
        rec_time_fxn=lambda person: days_ill[person],
        initial_infecteds=np.setdiff1d(exposed, immune).tolist(),
        initial_recovereds=immune.tolist(),
        return_full_data=True,
    )
    cases = [person for _, _, person in history.transmissions()]
    return {"admissions": np.take(ADMITTED, GROUP[cases]).sum(), "cases": len(cases)}
