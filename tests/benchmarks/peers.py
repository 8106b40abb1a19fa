"""The peers, each with its documented settings for noise, on the unit box."""

import warnings
from contextlib import suppress
from functools import partial

import numpy as np


class OutOfBudget(Exception):
    pass


class Metered:
    """A problem as a loss on the unit box, with a new seed for each call unless given one."""

    def __init__(self, problem, budget, run):
        self.problem, self.left = problem, budget
        self.rng = np.random.default_rng([run, 1])
        self.start = (problem.x0 - problem.low) / (problem.high - problem.low)

    def x(self, unit):
        low, high = self.problem.low, self.problem.high
        return np.clip(low + np.asarray(unit) * (high - low), low, high)

    def new_seed(self):
        return int(self.rng.integers(1, 2**31))

    def __call__(self, unit, seed=None):
        if self.left == 0:
            raise OutOfBudget
        self.left -= 1
        value = self.problem(self.x(unit), seed or self.new_seed())
        return -value if self.problem.maximize else value


def strategy(loss, **options):
    import cma

    options |= {"bounds": [0, 1], "seed": loss.new_seed(), "verbose": -9}
    return cma.CMAEvolutionStrategy(loss.start, 0.25, options)


def pycma(loss, shared_seeds=False, **options):
    """The answer is the distribution's mean, which pycma recommends under noise."""
    es = strategy(loss, **options)
    while loss.left >= es.popsize and not es.stop():
        seed = loss.new_seed() if shared_seeds else None
        points = es.ask()
        es.tell(points, [loss(x, seed) for x in points])
    return es.result.xfavorite


def pycma_expert(loss):
    default = 4 + int(3 * np.log(len(loss.start)))
    return pycma(loss, shared_seeds=True, popsize=4 * default)


def pycma_noise_handler(loss):
    import cma

    es = strategy(loss)
    handler = cma.NoiseHandler(es.N, maxevals=[1, 1, 30])
    with suppress(OutOfBudget):
        while not es.stop():
            points, values = es.ask_and_eval(loss, evaluations=handler.evaluations)
            es.tell(points, values)
            es.sigma *= handler(points, values, loss, es.ask)
    return es.result.xfavorite


def tbpsa(loss):
    import nevergrad

    parameter = nevergrad.p.Array(init=loss.start, lower=0, upper=1)
    parameter.random_state.seed(loss.new_seed())
    optimizer = nevergrad.optimizers.TBPSA(parameter, budget=loss.left)
    while loss.left:
        candidate = optimizer.ask()
        optimizer.tell(candidate, loss(candidate.value))
    return optimizer.provide_recommendation().value


def noisyopt_answer(method, loss, function, **options):
    np.random.seed(loss.new_seed())
    path = [loss.start]
    with suppress(OutOfBudget):
        bounds = [(0, 1)] * len(loss.start)
        path.append(method(function, path[0], bounds=bounds, callback=path.append, **options).x)
    return path[-1]


def compass(loss):
    from noisyopt import minimizeCompass

    return noisyopt_answer(minimizeCompass, loss, loss, deltainit=0.25)


def spsa(loss, a=0.03, c=0.05):
    """The gains suit the unit box once the loss is divided by its spread over the box."""
    from noisyopt import minimizeSPSA

    def scaled(unit, seed=None):
        return loss(unit, seed) / loss.problem.spread

    return noisyopt_answer(minimizeSPSA, loss, scaled, niter=loss.left // 2, a=a, c=c)


def optuna_study(loss, sampler):
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=getattr(optuna.samplers, sampler)(seed=loss.new_seed()))
    names = [f"x{i}" for i in range(len(loss.start))]
    study.enqueue_trial(dict(zip(names, loss.start, strict=True)))
    study.optimize(lambda t: loss([t.suggest_float(n, 0, 1) for n in names]), n_trials=loss.left)
    return [study.best_params[name] for name in names]


def qlognei(loss):
    """The answer is the evaluated point with the best posterior mean."""
    import torch
    from botorch.acquisition.logei import qLogNoisyExpectedImprovement
    from botorch.fit import fit_gpytorch_mll
    from botorch.models import SingleTaskGP
    from botorch.optim import optimize_acqf
    from botorch.sampling import SobolQMCNormalSampler
    from gpytorch.mlls import ExactMarginalLogLikelihood

    torch.manual_seed(loss.new_seed())
    d = len(loss.start)
    sobol = torch.quasirandom.SobolEngine(d, scramble=True, seed=loss.new_seed())
    design = sobol.draw(max(4, min(2 * d, loss.left // 5)), dtype=torch.double)
    x = torch.cat([torch.tensor(loss.start)[None], design])
    y = torch.tensor([[-loss(row.numpy())] for row in x], dtype=torch.double)
    box = torch.tensor([[0.0] * d, [1.0] * d], dtype=torch.double)
    while True:
        model = SingleTaskGP(x, y)
        fit_gpytorch_mll(ExactMarginalLogLikelihood(model.likelihood, model))
        if not loss.left:
            return x[model.posterior(x).mean.argmax()].numpy()
        sampler = SobolQMCNormalSampler(torch.Size([64]))
        acquisition = qLogNoisyExpectedImprovement(model, x, sampler=sampler)
        new, _ = optimize_acqf(acquisition, box, q=1, num_restarts=4, raw_samples=128)
        x = torch.cat([x, new])
        y = torch.cat([y, torch.tensor([[-loss(new[0].numpy())]], dtype=torch.double)])


def bads(loss):
    from pybads import BADS

    box = np.zeros_like(loss.start), np.ones_like(loss.start)
    options = {
        "uncertainty_handling": True,
        "max_fun_evals": loss.left,
        "noise_final_samples": 0,
        "random_seed": loss.new_seed(),
        "display": "off",
    }
    return BADS(loss, loss.start, *box, *box, options=options).optimize().x


def bobyqa(loss):
    import pybobyqa

    np.random.seed(loss.new_seed())
    box = np.zeros_like(loss.start), np.ones_like(loss.start)
    options = {"maxfun": loss.left, "objfun_has_noise": True, "rhobeg": 0.2, "do_logging": False}
    return pybobyqa.solve(loss, loss.start, bounds=box, **options).x


PEERS = {
    "pycma": pycma,
    "NoiseHandler": pycma_noise_handler,
    "TBPSA": tbpsa,
    "compass": compass,
    "SPSA": spsa,
    "TPE": partial(optuna_study, sampler="TPESampler"),
    "GPSampler": partial(optuna_study, sampler="GPSampler"),
    "BoTorch": qlognei,
    "PyBADS": bads,
    "Py-BOBYQA": bobyqa,
    "pycma, expert": pycma_expert,
    "SPSA, wide": partial(spsa, c=0.1),
}


def solve_with_peer(name, problem, budget, run):
    loss = Metered(problem, budget, run)
    with warnings.catch_warnings(action="ignore"):
        return loss.x(PEERS[name](loss))
