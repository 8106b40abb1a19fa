"""The report's sections. Text gets in only through `_tag` and the charts, which escape it."""

import math
from collections.abc import Iterable, Sequence
from html import escape
from importlib.resources import files
from itertools import cycle
from pathlib import Path

from rss.machine.outcome import point_in_words
from rss_adapters.journal.history import by_name
from rss_adapters.report.charts import COLOURS, GREY, Series, chart
from rss_adapters.report.digest import Digest

MOST_PARAMETERS = 120
_LONGEST_TEXT = 4000
_PHASES = {
    "explore": "Exploring the space, outside any comparison",
    "compare": "Comparing challengers with the incumbent",
    "race": "Comparing the scenarios (ranking and selection)",
    "probe": "Running a suspicious point again",
    "choice": "Choosing among the finalists",
    "estimate": "Estimating the means of the best point and the start",
}


def report(path: Path) -> str:
    """The page for a journal, whether or not its run is finished."""
    digest = Digest(path)
    history, study = digest.history, digest.history.study
    about = [f"Goal: {history.aim()}", f"seed {study['seed']}", f"policy {study['policy']['name']}"]
    if "search" in study:
        about.append(f"search {study['search']['name']}")
    sections = {
        "Progress": _progress(digest),
        "Sample size of each comparison": _sample_sizes(digest),
        "Paths of the parameters": _paths(digest),
        "Where the budget went": _budget(digest),
        "How much common random numbers helped": _tag("p", pairing_in_words(digest.pairing)),
        "Failures": _failures(digest),
    }
    answer = "".join(
        _tag("p", line, "caution" if line.startswith("Caution:") else "")
        for line in digest.history.standing().splitlines()
    )
    return (
        '<!doctype html><html lang="en"><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        '<meta http-equiv="Content-Security-Policy" content="default-src \'none\'; '
        "style-src 'unsafe-inline'\">"
        f"{_tag('title', f'rss report: {path.name}')}"
        f"<style>{(files(__package__) / 'style.css').read_text(encoding='utf-8')}</style>"
        f"{_tag('h1', f'rss report: {path.name}')}{_tag('p', ', '.join(about), 'soft')}"
        f'<div class="answer">{answer}</div>'
        + "".join(_tag("h2", title) + body for title, body in sections.items() if body)
        + "</html>\n"
    )


def pairing_in_words(ratio: float | None) -> str:
    if ratio is None:
        return "The pairs so far show no noise, so the variance reduction cannot be measured."
    if math.isinf(ratio) or ratio > 1e6:
        return "Common random numbers cancelled all the noise in the difference between two points."
    if ratio < 1.5:
        return (
            "Common random numbers helped little. With independent seeds, the difference between "
            f"two points would have {ratio:.2g} times the variance. Give each source of "
            "randomness its own random number stream, derived from the seed."
        )
    return (
        f"With independent seeds, the difference between two points would have {ratio:,.1f} times "
        "the variance, so a comparison would need that many times as many replications."
    )


def _tag(name: str, text: object, css: str = "") -> str:
    shown = str(text)
    shown = shown if len(shown) <= _LONGEST_TEXT else f"{shown[:_LONGEST_TEXT]} …"
    opening = f'{name} class="{css}"' if css else name
    return f"<{opening}>{escape(shown)}</{name}>"


def _table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = ["".join(_tag("th", cell) for cell in header)]
    lines += ["".join(_tag("td", cell) for cell in row) for row in rows]
    return f"<table>{''.join(f'<tr>{line}</tr>' for line in lines)}</table>"


def _progress(digest: Digest) -> str:
    label = "the incumbent's mean in its latest comparison (optimistic because of selection bias)"
    series = [
        Series("single evaluations", digest.values.items(), GREY, "dots"),
        Series(label, digest.incumbent_means.items(), COLOURS[0], "steps"),
    ]
    notes = (_tag("p", words, "soft") for words in digest.history.change_in_words())
    return chart("Progress", series, digest.history.now.evaluations) + "".join(notes)


def _sample_sizes(digest: Digest) -> str:
    series = [
        Series(reason, sizes.items(), colour, "dots")
        for (reason, sizes), colour in zip(sorted(digest.sizes.items()), cycle(COLOURS))
    ]
    rows = [
        (reason, f"{sums['count']:,}", f"{sums['accepted']:,}", f"{sums['n'] / sums['count']:.1f}")
        for reason, sums in sorted(digest.reasons.items())
    ]
    drawn = chart("Pairs", series, digest.history.now.evaluations, (900, 170))
    return drawn + (_table(("Reason", "Decisions", "Accepted", "Mean pairs"), rows) if rows else "")


def _paths(digest: Digest) -> str:
    steps = [(spent, by_name(x)) for spent, x in digest.incumbents.items()]
    if not steps:
        return ""
    panels = []
    for name in list(steps[-1][1])[:MOST_PARAMETERS]:
        path, labels = [(spent, x[name]) for spent, x in steps if name in x], []
        if not all(type(value) in (int, float) for _, value in path):
            labels = list(dict.fromkeys(str(value) for _, value in path))
            path = [(spent, labels.index(str(value))) for spent, value in path]
        series = [Series("", path, COLOURS[0], "steps")]
        drawn = chart(name[:200], series, digest.history.now.evaluations, (300, 130), labels)
        panels.append(f"<div>{_tag('h3', name[:200])}{drawn}</div>")
    more = len(steps[-1][1]) - len(panels)
    note = _tag("p", f"{more} more parameters are not drawn.", "soft") if more else ""
    return f'<div class="panels">{"".join(panels)}</div>{note}'


def _budget(digest: Digest) -> str:
    total = digest.phases.total()
    rows = [
        (_PHASES.get(phase, phase), f"{count:,}", f"{count / total:.1%}")
        for phase, count in digest.phases.items()
    ]
    return _table(("Purpose", "Evaluations", "Share"), rows)


def _failures(digest: Digest) -> str:
    total = digest.history.now.failures
    if not digest.failures:
        return _tag("p", "No evaluation failed.")
    rows = [
        (f"{count:,}", message, point_in_words(first["x"]), first["seed"])
        for message, count in digest.failures.most_common()
        for first in [digest.first_failures[message]]
    ]
    others = total - digest.failures.total()
    note = (
        _tag("p", f"{others:,} more evaluations failed with other messages.", "soft")
        if others > 0
        else ""
    )
    return _table(("Count", "Message", "First failed point", "Seed"), rows) + note
