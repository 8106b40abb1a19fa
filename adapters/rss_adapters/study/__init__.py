"""The study file, and the tables of scenarios that it names. See docs/study-file.md.

A study is checked in full when it is loaded, and an error names the file, the key and the cause.
"""

from rss_adapters.study.study import Study, load_study

__all__ = ["Study", "load_study"]
