"""`rss run` optimizes a study."""

from pathlib import Path
from typing import Any

from rss_adapters.cli import terminal


@terminal.running
def run(study_file: Path, **options: Any) -> None:
    """Optimize a study's parameters. Repeat the command to resume after an interruption."""
    from rss_adapters.cli.progress import run_study
    from rss_adapters.study import load_study

    study = load_study(study_file)
    run_study(study, study.optimizer, **options)
