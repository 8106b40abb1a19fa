"""Loggers and observers: what they hear, at which level, and what their errors do."""

import asyncio
import itertools
import logging
from types import SimpleNamespace

import pytest
import scipy.optimize
import structlog
from structlog.testing import capture_logs

import rss
from rss_adapters import (
    Journal,
    OutageError,
    RandomLocalSearch,
    drive,
    drive_async,
    load_study,
    maximize,
    minimize,
    select,
)
from rss_adapters.bridges import scipy_method
from rss_adapters.problems.functions import standard_normal
from tests.shop import audit, reply

BOX = [(0, 1)]


@pytest.fixture(autouse=True)
def _unconfigured_afterwards():
    yield
    structlog.reset_defaults()


def bowl(x, seed):
    return (x[0] - 0.3) ** 2 + standard_normal(seed, b"%f" % x[0]) / 10


def optimizer(**options):
    return rss.Optimizer(BOX, RandomLocalSearch(), budget=20, **options)


def study(folder):
    (folder / "model.py").write_text("def cost(x, seed):\n    return x['rate'] ** 2\n")
    (folder / "study.toml").write_text(
        'goal = "minimize"\nbudget = 20\nsearch = "rls"\nsimulator.python = "model:cost"\n'
        "parameters.rate = { low = 0, high = 1 }\n"
    )
    return load_study(folder / "study.toml")


def in_scipy(**options):
    options |= {"budget": 20, "search": "rls"}
    scipy.optimize.minimize(bowl, [0.5], method=scipy_method, options=options)


WAYS_TO_RUN = {
    "minimize": lambda _, **log: minimize(bowl, BOX, budget=20, search="rls", **log),
    "maximize": lambda _, **log: maximize(bowl, BOX, budget=20, search="rls", **log),
    "select": lambda _, **log: select(bowl, [[0.3], [0.31]], budget=20, **log),
    "optimizer": lambda _, **log: drive(optimizer(**log), bowl),
    "selection": lambda _, **log: drive(rss.Selection([[0.3], [0.31]], budget=20, **log), bowl),
    "comparison": lambda _, **log: drive(rss.Comparison([0], [1], rss.Fixed(10), **log), bowl),
    "drive": lambda _, **log: drive(optimizer(), bowl, **log),
    "drive_async": lambda _, **log: asyncio.run(drive_async(optimizer(), bowl, **log)),
    "both, but once": lambda _, **log: drive(optimizer(**log), bowl, **log),
    "study": lambda folder, **log: study(folder).run(**log),
    "study's machine": lambda folder, **log: drive(
        study(folder).optimizer(**log), lambda x, seed: 1
    ),
    "scipy": lambda _, **log: in_scipy(**log),
}


@pytest.mark.parametrize("way", WAYS_TO_RUN)
def test_each_way_to_run_logs_with_the_loggers_context(way, tmp_path):
    with capture_logs() as logs:
        WAYS_TO_RUN[way](tmp_path, logger=structlog.get_logger().bind(job="nightly"))
    assert [entry["event"] for entry in logs].count("evaluation") == 20
    assert {(entry["job"], entry["log_level"]) for entry in logs} == {("nightly", "info")}


def troubled(outage):
    calls = itertools.count()

    def simulate(x, seed):
        if next(calls) in outage:
            raise ConnectionError("the licence server is down")
        if x[0] < 0.3:
            raise OverflowError("the queue grew without limit")
        return bowl(x, seed)

    return simulate


def run_into_trouble(logger, outage=range(30, 34), **options):
    with pytest.warns(match="the simulator"):
        return minimize(
            troubled(outage), BOX, x0=[0.4], budget=80, search="rls", logger=logger, **options
        )


def test_failures_and_an_outage_are_warnings():
    with capture_logs() as logs:
        result = run_into_trouble(structlog.get_logger())
    trouble = [entry for entry in logs if entry["log_level"] == "warning"]
    assert [entry["event"] for entry in trouble].count("evaluation") == result.failures > 0
    outage, recovery = (entry for entry in trouble if entry["event"] != "evaluation")
    assert (outage["event"], recovery["event"]) == ("outage", "recovery")
    assert "licence" in outage["error"]


def test_an_outage_that_stops_the_run_is_an_error():
    with capture_logs() as logs, pytest.raises(OutageError):
        run_into_trouble(structlog.get_logger(), range(30, 10**6), patience=0.2)
    assert (logs[-1]["event"], logs[-1]["log_level"]) == ("outage", "error")


@pytest.mark.parametrize("wrapped", [lambda logger: logger, logging.LoggerAdapter])
def test_a_standard_logger_gets_each_field_in_the_message_and_the_record(wrapped, caplog):
    with caplog.at_level(logging.WARNING):
        result = run_into_trouble(wrapped(logging.getLogger("planning")))
    failures = [record for record in caplog.records if record.message.startswith("evaluation")]
    assert len(failures) == len(caplog.records) - 2 == result.failures
    assert all("error='OverflowError: the queue" in record.message for record in failures)
    with caplog.at_level(logging.INFO):
        select(bowl, {"100%s": [0], "b": [1]}, logger=logging.getLogger("planning"))
    assert caplog.records[-1].result["name"] == "100%s"


def test_a_logger_with_only_info_hears_everything():
    heard = []
    result = run_into_trouble(SimpleNamespace(info=lambda event, **fields: heard.append(event)))
    assert heard.count("evaluation") == result.evaluations
    assert {"started", "outage", "recovery", "finished"} <= {*heard}


def test_what_is_no_logger_is_refused():
    for call in (lambda: optimizer(logger=print), lambda: drive(optimizer(), bowl, logger=print)):
        with pytest.raises(rss.SettingError, match="logger must be"):
            call()


@pytest.mark.parametrize("error", [ConnectionError, KeyboardInterrupt])
@pytest.mark.parametrize("listener", ["observer", "logger"])
@pytest.mark.parametrize(
    "build", [optimizer, lambda **options: rss.Selection([[0.3], [0.9]], width=3, **options)]
)
def test_a_listeners_error_leaves_the_machine_and_its_journal_in_step(
    build, listener, error, tmp_path
):
    def fail(*event, **fields):
        raise error

    undisturbed, disturbed = tmp_path / "undisturbed.jsonl", tmp_path / "disturbed.jsonl"
    with Journal(undisturbed, build) as journal:
        drive(journal.machine, bowl)
    listening = {listener: fail if listener == "observer" else SimpleNamespace(info=fail)}
    with Journal(disturbed, lambda: build(**listening)) as journal:
        # Once for the start, and once for each value, whatever else followed from it.
        for _ in range(1 + reply("status", undisturbed, "--json")["evaluations"]):
            with pytest.raises(error):
                drive(journal.machine, bowl)
        assert journal.machine.done
    assert disturbed.read_text() == undisturbed.read_text()
    audit(disturbed)
