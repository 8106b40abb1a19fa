"""One call that builds a machine, drives it and returns its result."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from typing import Any, Required, TypedDict, Unpack

from rss import Optimizer, Result, Selection, SelectionResult, Space, checks
from rss.errors import SettingError
from rss.events import Logger, Observer
from rss.extend import Policy, Search
from rss.space import Bounds, Constraint, as_space
from rss_adapters.audit.resume import Journal, M
from rss_adapters.drivers.loops import checked_workers, drive
from rss_adapters.notices import notify
from rss_adapters.search.named import as_search
from rss_adapters.simulators.base import Simulator
from rss_adapters.simulators.function import as_simulator
from rss_adapters.simulators.processes import PathLike


class _RunOptions(TypedDict, total=False):
    seed: int
    width: int
    workers: int | None
    executor: Any
    journal: PathLike | None
    logger: Logger | None
    observer: Observer | None


class _OptimizeOptions(_RunOptions, total=False):
    budget: Required[int]
    x0: Any
    constraints: Iterable[Constraint]
    search: str | Search
    step: float | None
    policy: Policy | None
    confirm: int | None
    common_seeds: bool


class _SelectOptions(_RunOptions, total=False):
    budget: int | None
    maximize: bool
    alpha: float
    delta: float | None
    delta_abs: float | None
    n0: int


def minimize(
    simulate: Callable[..., Any], space: Space | Bounds, **options: Unpack[_OptimizeOptions]
) -> Result:
    """Find the x at which `simulate(x, seed)` is lowest on average, in `budget` evaluations.

    `space` is a list of (low, high), or a dict of `rss.Real`, `rss.Integer` and `rss.Choice`.
    docs/reference.md lists the options.
    """
    return _optimize(simulate, space, False, dict(options))


def maximize(
    simulate: Callable[..., Any], space: Space | Bounds, **options: Unpack[_OptimizeOptions]
) -> Result:
    """The same as `minimize`, for the highest average."""
    return _optimize(simulate, space, True, dict(options))


def select(
    simulate: Callable[..., Any],
    scenarios: Iterable[Any] | Mapping[str, Any],
    **options: Unpack[_SelectOptions],
) -> SelectionResult:
    """Find the scenario with the lowest average, or with `maximize=True` the highest."""
    settings = dict[str, Any](options)
    how = _split(settings, _SelectOptions.__annotations__)
    if iter(scenarios) is scenarios:  # a resume may build the selection twice
        scenarios = list(scenarios)
    return run(lambda: Selection(scenarios, **settings), simulate, **how).result


def _optimize(
    simulate: Callable[..., Any], space: Space | Bounds, maximize: bool, settings: dict[str, Any]
) -> Result:
    how = _split(settings, _OptimizeOptions.__annotations__)
    if "budget" not in settings:
        raise SettingError("budget is required: the number of evaluations that may be spent")
    search = as_search(settings.pop("search", "auto"), settings.pop("step", None))
    space = as_space(space, settings.pop("x0", None), settings.pop("constraints", ()))
    optimizer = run(
        lambda: Optimizer(space, search, maximize=maximize, **settings), simulate, **how
    )
    return optimizer.result


def _split(settings: dict[str, Any], known: Iterable[str]) -> dict[str, Any]:
    """Take out the options that say how to run, which never change the answer."""
    for name in settings.keys() - set(known):
        raise SettingError(f"unknown option {name!r}. {checks.suggestion(name, known)}")
    return {name: settings.pop(name, None) for name in ("workers", "executor", "journal")}


def run(
    build: Callable[[], M],
    simulate: Simulator | Callable[..., Any],
    *,
    workers: int | None = None,
    executor: Any = None,
    journal: PathLike | None = None,
    on_start: Callable[[M], None] | None = None,
) -> M:
    """Build a machine, resume it from the journal if there is one, and drive it to its end."""
    simulator, workers = as_simulator(simulate), checked_workers(workers, executor)
    with ExitStack() as stack:
        if journal is None:
            machine = build()
        else:
            opened = stack.enter_context(Journal(journal, build))
            opened.use_simulator(simulator.describe())
            machine = opened.machine
        if workers is not None and workers > (width := machine.settings["width"]):
            notify(
                f"some of the {workers} workers will sit idle at times, because width is {width}. "
                f"Set width to {workers} to plan that many evaluations at once."
            )
        if on_start:
            on_start(machine)
        drive(machine, simulator, workers=workers, executor=executor)
    return machine
