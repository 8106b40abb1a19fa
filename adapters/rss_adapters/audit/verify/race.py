"""The best of k, again: each elimination by its own rule, and then what the result claims."""

import math
from statistics import fmean, mean, stdev

from scipy import stats

from rss.events import RULES
from rss.machine.findings import ConstraintCheck, worst
from rss.machine.outputs import OutputTable
from rss.select import limits, race, standing
from rss_adapters.audit.verify.ending import check_outputs
from rss_adapters.audit.verify.evaluations import Evaluations
from rss_adapters.audit.verify.formulas import allowance, gains_of, log_capital, margin
from rss_adapters.audit.verify.mismatch import require, require_same, scale_of
from rss_adapters.journal.file import Record
from rss_adapters.journal.values import Values, successes

_SLACK = 1e-7  # on the very edge of a rule, rounding may have gone either way


class Race:
    """It follows one leg's eliminations and reinstatements."""

    def __init__(self, settings: Record, values: Values, seen: Evaluations, rules: int) -> None:
        self._settings, self._rule, self._values = settings, settings["policy"], values
        self._seen, self._sign = seen, 1.0 if settings["goal"] == "maximize" else -1.0
        self._table: tuple[int, OutputTable] | None = None  # with the evaluations that it holds
        self._rules, self._k = rules, len(settings["scenarios"])
        self._enough = math.ceil(math.log(self._rule["alpha"] / (2 * self._k - 2), 0.9))
        self._out: dict[int, Record] = {}
        self._deltas: set[float] = set()  # that are checked

    def eliminate(self, record: Record) -> None:
        scenario, rounds = record["scenario"], record["rounds"]
        require(scenario not in self._out, "this scenario was already out")
        self._out[scenario] = record
        own = self._row(scenario, rounds)
        require(len(own) == rounds, "it has not run on so many seeds")
        require_same("n", record["n"], len(worked := successes(own)))
        require_same("mean", record["mean"], mean(worked) if worked else None, scale_of(worked))
        if record["reason"] == "infeasible":
            holds = self._rules != RULES or self._misses(scenario, rounds)
        elif record["reason"] == "failed":
            holds = self._fails(scenario, rounds)
        else:
            holds = self._trails(record, own)
        require(holds, "the values do not put this scenario out at this round")

    def reinstate(self, record: Record) -> None:
        for scenario in record["scenarios"]:
            del self._out[scenario]

    def check_result(self, result: Record) -> None:
        names = [name for name, _ in self._settings["scenarios"]]
        rows, best = [self._row(i) for i in range(self._k)], result["index"]
        alive = [names[i] for i in range(self._k) if i not in self._out]
        require_same("survivors", result["survivors"], alive)
        for reason in race.DROPPED:
            dropped = [names[i] for i, record in self._out.items() if record["reason"] == reason]
            require_same(reason, result[reason], dropped)
        require(best not in self._out or not alive, "the winner is not among the survivors")
        failed = [i for i, record in self._out.items() if record["reason"] in race.DROPPED]
        beaten = {i: record for i, record in self._out.items() if i not in failed}
        if self._rules == RULES:
            outputs = limits.outputs(self._outputs(), best, len(rows[best]))
            check_outputs(result, outputs, self._checks(best, len(rows[best])))
        none_left = result["stop_reason"] == "infeasible"
        require(none_left != bool(alive), "the stop reason does not follow from the eliminations")
        if result["probability"] is not None:
            require_same("probability", result["probability"], 1 - self._rule["alpha"])
            require(result["feasibility"] in (None, "met"), "the winner may break a constraint")
            require(len(alive) == 1, "a probability is claimed, but the race has not ended")
            self._check_claim(rows, best, beaten, failed)
        for i, name in enumerate(names):
            worked, gaps = successes(rows[i]), gains_of(rows[i], rows[best], 1)
            scale = scale_of(worked)
            require_same("replications", result["replications"][name], len(worked))
            require_same("means", result["means"][name], mean(worked) if worked else None, scale)
            found = mean(gaps) if gaps else None
            require_same("differences", result["differences"][name], found, scale)
            if self._rules == RULES and i != best:
                self._check_interval(result["difference_intervals"][name], rows[i], rows[best])

    def _check_claim(
        self, rows: list[list[float]], best: int, beaten: dict[int, Record], failed: list[int]
    ) -> None:
        require(
            len(successes(rows[best])) >= self._enough,
            "a probability is claimed, but the winner has too few replications",
        )
        require(
            all(record["rival"] not in failed for record in beaten.values()),
            "a scenario stays out, though the one that beat it was dropped",
        )
        if self._rules == RULES and any(record["rule"] == "kn" for record in beaten.values()):
            require(
                race.all_look_normal(rows[best], [rows[i] for i in beaten], self._enough),
                "the claim is for normal outputs, and these are not",
            )

    def _check_interval(self, logged: list[float], own: list[float], winner: list[float]) -> None:
        """By the core's own code, under either shape that it may have taken the outputs to have."""
        bounds = self._values.bounds
        found = [standing.difference_interval(own, winner, bounds, normal=n) for n in (True, False)]
        nearest = min(found, key=lambda ends: math.dist(ends, logged) if ends and logged else 0)
        scale = scale_of(successes(winner))
        require_same("difference_intervals", logged, nearest and list(nearest), scale)

    def _outputs(self) -> OutputTable:
        if self._table is None or self._table[0] != len(self._values):
            scenarios = [x for _, x in self._settings["scenarios"]]
            self._table = len(self._values), self._seen.of_scenarios(scenarios, self._values)
        return self._table[1]

    def _checks(self, scenario: int, rounds: int) -> list[ConstraintCheck]:
        return limits.checks(self._outputs(), scenario, rounds, self._rule["alpha"] / self._k)

    def _row(self, scenario: int, rounds: int | None = None) -> list[float]:
        return self._values.row(self._settings["scenarios"][scenario][1], 0, rounds)

    def _misses(self, scenario: int, rounds: int) -> bool:
        found = self._checks(scenario, rounds)
        if rounds >= race.MOST_ROUNDS_FOR_A_VERDICT:
            return limits.shortfall(self._outputs(), found) > 0
        return worst(found) == "missed"

    def _fails(self, scenario: int, rounds: int) -> bool:
        own = self._row(scenario, rounds)
        if not successes(own[-race.FAILURES_IN_A_ROW :]) and rounds >= race.FAILURES_IN_A_ROW:
            return True
        # Those that were dropped in this same round were still there to be compared with.
        gone = {
            i for i, it in self._out.items() if it["rounds"] != rounds or it["rival"] is not None
        }
        runners = [self._row(i, rounds) for i in range(self._k) if i not in gone]
        runs = sum(map(len, runners))
        failures = runs - sum(len(successes(row)) for row in runners)
        p = stats.hypergeom.sf(rounds - len(successes(own)) - 1, runs, failures, rounds)
        return bool(p <= race.FAILURE_RISK / self._k * (1 + _SLACK))

    def _trails(self, record: Record, own: list[float]) -> bool:
        rule, rounds, delta = self._rule, record["rounds"], record["delta"]
        rival = self._row(record["rival"], rounds)
        leads = gains_of(rival, own, self._sign)
        self._check_delta(delta, rounds)
        lead = fmean(leads) + _SLACK * (scale_of(leads) + 1e-7 * scale_of(successes(own)))
        if record["rule"] == "kn":
            room = allowance(rule, self._k, stdev(leads[: rule["n0"]]), delta, len(leads))
            early = rounds < self._enough and lead < race.FAR_BEHIND * stdev(leads)
            return len(leads) >= rule["n0"] and lead >= room and not early
        bounds = self._values.bounds
        reach = max(bounds[1] - bounds[0] if bounds else scale_of(leads), delta)
        bets = [(gap + delta) / (reach or 1) for gap in leads]
        capital = log_capital(math.fsum(bets), math.fsum(bet * bet for bet in bets))
        return lead >= 0 and capital + _SLACK >= math.log((self._k - 1) / rule["alpha"])

    def _check_delta(self, delta: float, rounds: int) -> None:
        """A share is of some scenario's mean, at a heat's first look or at this one."""
        if self._rule["delta"] is None:
            require_same("delta", delta, float(self._rule["delta_abs"]))
        elif delta not in self._deltas:
            looks = {self._rule["n0"], max(self._rule["n0"], self._enough), rounds}
            for i in range(self._k):  # while every mean is undefined or 0, a share of it must wait
                own = enumerate(self._row(i, rounds), 1)
                looks.add(next((n for n, value in own if value and not math.isnan(value)), rounds))
            rows = (successes(self._row(i, n)) for n in looks for i in range(self._k))
            require(
                any(
                    abs(delta - margin(self._rule, mean(row))) <= _SLACK * scale_of(row)
                    for row in rows
                    if row
                ),
                "delta is not its share of any mean",
            )
            self._deltas.add(delta)
