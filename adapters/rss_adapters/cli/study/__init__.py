"""The study file. docs/study-file.md describes it."""

from rss_adapters.cli.study.study import Study, load_study

__all__ = ["Study", "load_study"]
