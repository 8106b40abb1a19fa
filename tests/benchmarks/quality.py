"""How good the answers are, against the peers'. Tuning used only runs below FIRST_RUN."""

from itertools import product

import numpy as np
from matplotlib.figure import Figure

from rss_adapters.problems.functions import FUNCTIONS
from rss_adapters.problems.trials import run_trials
from tests.benchmarks import trials
from tests.benchmarks.landscapes import MORE, NOISES
from tests.benchmarks.tables import figure, mean_and_error, standard_error, table, verdict
from tests.benchmarks.trials import OURS

FIRST_RUN = 1000
RIVALS = ["pycma", "NoiseHandler", "TBPSA", "compass", "SPSA"]
BESIDE = ["pycma, expert", "SPSA, wide"]  # shown, but outside the targets
# Dimensions, budget, and the most that the geometric mean and any one cell may be.
SUITES = [(10, 5000, 0.6, 1.5), (10, 300, 1, 10), (2, 5000, 1, 10), (30, 5000, 1, 10)]
SIMOPT_PROBLEMS = ["CNTNEWS-1", "PARAMESTI-1", "SSCONT-1", "IRONORECONT-1", "SAN-1"]
SIMOPT_SOLVERS = ["RNDSRCH", "NELDMD", "SPSA", "ASTRODF", "STRONG", "ALOE", "ADAM"]


def scores(function, cases, runs, folder):
    """For each case, the score of each run."""
    numbers = range(FIRST_RUN, FIRST_RUN + runs)
    found = run_trials(function, [(*c, n) for c in cases for n in numbers], folder / "runs.jsonl")
    return {case: np.array([found[*case, n] for n in numbers]) for case in cases}


def suite(names, dimension, budget, folder):
    """The table of median regrets, and ours over the best rival's in each cell."""
    rivals = RIVALS + ["TPE"] * (budget == 300)
    solvers, cells = [OURS, *rivals, *BESIDE], list(product(names, NOISES))
    cases = [(solver, *cell, dimension, budget) for solver in solvers for cell in cells]
    found = scores(trials.on_function, cases, 15, folder)
    medians = {case[:3]: np.median(values) for case, values in found.items()}
    rows, ratios = [], {}
    for name, noise in cells:
        # Below this, regrets differ only by rounding.
        regret = {solver: max(1e-12, medians[solver, name, noise]) for solver in solvers}
        label = f"{name.title()} {noise}"
        ratios[label] = clipped_ratio(regret[OURS], min(regret[rival] for rival in rivals))
        least = min(regret.values())
        shown = [f"**{figure(r)}**" if r == least else figure(r) for r in regret.values()]
        rows.append([label, *shown, f"{ratios[label]:.2f}"])
    return table(["", *solvers, "Ratio"], rows), ratios


def clipped_ratio(ours, theirs):
    return np.clip(ours / theirs, 0.1, 10)


def geometric_mean(ratios):
    return np.exp(np.mean(np.log(list(ratios.values()))))


def functions(folder):
    sections, summary, all_ratios = [], [], {}
    for dimension, budget, most, worst in SUITES:
        title = f"{dimension} dimensions, budget {budget:,}"
        shown, ratios = suite(FUNCTIONS, dimension, budget, folder)
        mean, top = geometric_mean(ratios), max(ratios.values())
        target = f"at most {most}" + (f", no cell above {worst}" if worst < 10 else "")
        holds = verdict(mean <= most and top <= worst)
        summary.append([title, f"{mean:.2f}", f"{top:.2f}", f"{target}: {holds}"])
        sections.append(f"### {title}\n\n{shown}")
        all_ratios[title] = ratios
    plot(all_ratios, folder / "ratios.png")
    header = ["Suite", "Geometric mean of the ratios", "Worst cell", "Target"]
    return "\n\n".join([table(header, summary), *sections])


def other_functions(folder):
    shown, ratios = suite(MORE, 5, 1000, folder)
    return f"{shown}\n\nThe geometric mean of the ratios is {geometric_mean(ratios):.2f}."


def plot(all_ratios, path):
    drawing = Figure(figsize=(8, 3.8), layout="constrained")
    axes = drawing.subplots()
    for place, ((title, ratios), marker) in enumerate(zip(all_ratios.items(), "osD^", strict=True)):
        axes.plot(list(ratios.values()), np.arange(9) + (place - 1.5) / 7, marker, label=title)
    axes.axvline(1, color="grey")
    axes.set(xscale="log", xlim=(0.09, 11), xlabel="our regret over the best peer's (left: we win)")
    axes.set_xticks([0.1, 0.3, 1, 3, 10], ["≤ 0.1", "0.3", "1", "3", "≥ 10"])
    axes.set_yticks(range(9), list(ratios))
    axes.invert_yaxis()
    drawing.legend(loc="outside upper center", ncols=2)
    drawing.savefig(path, dpi=90)


def lead(ours, theirs):
    """In standard errors of the difference."""
    return (ours.mean() - theirs.mean()) / np.hypot(standard_error(ours), standard_error(theirs))


def simopt(folder):
    cases = list(product([OURS, *SIMOPT_SOLVERS], SIMOPT_PROBLEMS))
    found, rows, leads = scores(trials.on_simopt, cases, 20, folder), [], []
    for name in SIMOPT_PROBLEMS:
        sign = 1 if trials.simopt_problem(name).maximize else -1
        means = {solver: sign * found[solver, name].mean() for solver in SIMOPT_SOLVERS}
        best = max(means, key=means.get)
        ours, theirs = found[OURS, name], found[best, name]
        leads.append(sign * lead(ours, theirs))
        label = f"{name} ({'max' if sign > 0 else 'min'})"
        rows.append(
            [label, mean_and_error(ours), mean_and_error(theirs), best, f"{leads[-1]:+.1f}"]
        )
    holds = verdict(min(leads) >= -2 and sum(lead > 2 for lead in leads) >= 2)
    header = ["Problem", OURS, "Best SimOpt solver", "Which", "Our lead, in standard errors"]
    return f"{table(header, rows)}\n\nNever behind by over two, and ahead on two problems: {holds}."


def hotel(folder):
    solvers, budgets = [OURS, *trials.RLS_POLICIES, "pycma", "pycma, expert"], (200, 2000)
    found = scores(trials.on_hotel, list(product(solvers, budgets)), 20, folder)
    rows = [[s, *(mean_and_error(found[s, budget]) for budget in budgets)] for s in solvers]
    ahead = all(lead(found[OURS, b], found[s, b]) > 0 for s in solvers[1:-1] for b in budgets)
    shown = table(["", "Budget 200", "Budget 2,000"], rows)
    return f"{shown}\n\nAhead of RLS with every policy, and of pycma: {verdict(ahead)}."
