"""The paper's plots: convergence with error bands, and Reactive's mean sample size."""

from pathlib import Path
from typing import Any

from rss_adapters.extras import require
from rss_adapters.problems.paper.experiments import EXPERIMENTS
from rss_adapters.problems.paper.reproduce import Curves


def write_plots(curves: Curves, folder: Path) -> list[Path]:
    parts: dict[str, Curves] = {}
    for name, by_policy in curves.items():
        parts.setdefault(EXPERIMENTS[name].part, {})[name] = by_policy
    figures = {part: _convergence(of_part, part == "hotel") for part, of_part in parts.items()}
    figures["sample-size"] = _sample_sizes(parts)
    paths = [folder / f"{name}.png" for name in figures]
    for path, figure in zip(paths, figures.values(), strict=True):
        figure.savefig(path, dpi=90)
    return paths


def _panels(count: int, share_y: bool) -> tuple[Any, Any]:
    library = require("matplotlib.figure", "plot")
    figure = library.Figure(figsize=(max(3.2 * count, 5), 3.3), layout="constrained")
    figure.supxlabel("evaluations", fontsize="medium")
    return figure, figure.subplots(1, count, squeeze=False, sharey=share_y)[0]


def _convergence(curves: Curves, is_hotel: bool) -> Any:
    figure, panels = _panels(len(curves), share_y=True)
    for panel, (name, by_policy) in zip(panels, curves.items(), strict=True):
        for policy, curve in by_policy.items():
            band = 1.96 * curve.standard_error
            panel.plot(curve.evaluations, curve.mean, label=policy)
            panel.fill_between(curve.evaluations, curve.mean - band, curve.mean + band, alpha=0.2)
        panel.set_title(name)
    means = [
        mean for by_policy in curves.values() for curve in by_policy.values() for mean in curve.mean
    ]
    if max(means) > 10 * min(means) > 0:
        panels[0].set_yscale("log")
    panels[0].set_ylabel(f"mean {'revenue' if is_hotel else 'noiseless value'}, 95% band")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right upper")
    return figure


def _sample_sizes(parts: dict[str, Curves]) -> Any:
    figure, panels = _panels(len(parts), share_y=False)
    for panel, curves in zip(panels, parts.values(), strict=True):
        for name, by_policy in curves.items():
            curve = by_policy["Reactive"]
            panel.plot(curve.evaluations, curve.sample_size, marker=".", label=name)
        panel.legend(fontsize="small")
    panels[0].set_ylabel("Reactive's mean pairs a comparison")
    return figure
