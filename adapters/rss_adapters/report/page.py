"""The figures as a page. The templates hold its words, and escape whatever they are given."""

from functools import cache
from pathlib import Path
from typing import Any

from rss_adapters.report import charts, numbers
from rss_adapters.report.estimates import Figures
from rss_adapters.report.figures import figures

LONGEST_TEXT = 2000


def report(path: Path) -> str:
    """The page for a journal, whether or not its run is finished."""
    return render(figures(path))


def render(found: Figures, *, reload_after: int | None = None) -> str:
    """With `reload_after`, a browser loads the page again after so many seconds."""
    template = _templates().get_template(f"{found['kind']}.html")
    text: str = template.render(found, reload_after=reload_after)
    return text


def pairing_in_words(ratio: float | None) -> str:
    if ratio is None:
        return "The pairs so far show no noise, so the variance reduction cannot be measured."
    if ratio > 1e6:
        return "Common random numbers cancelled all the noise in the difference between two points."
    if ratio < 1.5:
        return (
            "Common random numbers helped little. With independent seeds, the difference between "
            f"two points would have {ratio:.1f} times the variance. Give each source of "
            "randomness its own random number stream, derived from the seed."
        )
    return (
        f"With independent seeds, the difference between two points would have {ratio:,.1f} times "
        "the variance, so a comparison would need that many times as many replications."
    )


@cache
def _templates() -> Any:
    import jinja2  # slow to import

    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=_shortened,
        lstrip_blocks=True,
    )
    templates.globals |= {"charts": charts, "pairing_in_words": pairing_in_words}
    for formatter in (
        numbers.number,
        numbers.percent,
        numbers.figure,
        numbers.setting,
        numbers.duration,
    ):
        templates.filters[formatter.__name__] = formatter
    return templates


def _shortened(value: Any) -> Any:
    """Markup is of another type than plain text, and is left whole."""
    is_long = type(value) is str and len(value) > LONGEST_TEXT
    return f"{value[:LONGEST_TEXT]} …" if is_long else value
