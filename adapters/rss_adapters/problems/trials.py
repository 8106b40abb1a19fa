"""Many independent runs on all cores, each kept on disk as it ends, so that a batch resumes."""

import json
import os
import signal
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from contextlib import suppress
from multiprocessing import get_context
from pathlib import Path
from typing import Any, TypeAlias

from tqdm import tqdm

Trial: TypeAlias = tuple[Any, ...]


def run_trials(
    function: Callable[..., Any], trials: Sequence[Trial], store: Path, workers: int | None = None
) -> dict[Trial, Any]:
    """`function(*trial)` for each trial. Trials and outcomes must be what JSON can hold."""
    outcomes = _load(store)
    missing = [trial for trial in trials if trial not in outcomes]
    if missing:
        store.parent.mkdir(parents=True, exist_ok=True)
        # One process for each core already fills the machine.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        ignored = signal.SIGINT, signal.SIG_IGN  # Ctrl-C is left to the parent
        pool = ProcessPoolExecutor(workers, get_context("spawn"), signal.signal, ignored)
        try:
            futures = {pool.submit(function, *trial): trial for trial in missing}
            with store.open("a", encoding="utf-8") as file:
                for future in tqdm(as_completed(futures), total=len(futures), disable=None):
                    trial = futures[future]
                    outcomes[trial] = future.result()
                    # Opening with the newline sets this record apart from one that was cut short.
                    print(
                        "\n" + json.dumps([trial, outcomes[trial]]), end="", file=file, flush=True
                    )
        finally:
            pool.shutdown(cancel_futures=True)
    return {trial: outcomes[trial] for trial in trials}


def _load(store: Path) -> dict[Trial, Any]:
    outcomes = {}
    for line in store.read_text(encoding="utf-8").splitlines() if store.exists() else ():
        with suppress(ValueError):  # a run that was cut short is simply done again
            trial, outcome = json.loads(line)
            outcomes[tuple(trial)] = outcome
    return outcomes
