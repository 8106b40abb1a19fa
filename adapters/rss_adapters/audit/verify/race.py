"""The best of k, again: each elimination by its own rule, and then what the result claims."""

import math
from statistics import fmean, mean

import attrs
import numpy as np
from scipy import stats

from rss import SelectionResult
from rss.events import Elimination
from rss.select import field, race
from rss_adapters.audit.verify.findings import check_figures
from rss_adapters.audit.verify.formulas import margin, successes
from rss_adapters.audit.verify.mismatch import require, require_same, scale_of
from rss_adapters.audit.verify.procedures import SLACK, Heat
from rss_adapters.journal.state import RunState

FIRST_RULES_OF_THIS_RACE = 3  # the rules from which scenarios have been put out as they are now
_NOT_OUT = "the values do not put this scenario out at this round"
_ENDS_OF_A_RACE = ("best_is_clear", "tied", "infeasible", "borderline")


class Race:
    """It checks one leg's eliminations, each before the run has taken it in."""

    def __init__(self, run: RunState) -> None:
        self._run, self._table, self._out = run, run.table, run.eliminations
        self._settings, self._k = run.leg.settings, len(run.leg.scenarios or ())
        self._rules = run.leg.started.rules
        self._races_as_today = self._rules >= FIRST_RULES_OF_THIS_RACE
        self._enough = math.ceil(math.log(self._settings.alpha / (2 * self._k - 2), 0.9))
        self._deltas: set[float] = set()  # that are checked
        self._heat: Heat | None = None
        self._settled: tuple[int, list[int], dict[int, int]] | None = None

    def eliminate(self, left: Elimination) -> None:
        require(left.scenario not in self._out, "this scenario was already out")
        if self._rules == 1:
            require(self._was_out_by_the_first_rules(left), _NOT_OUT)
            return
        row = self._table.stored(left.scenario, 0, left.rounds)
        require(len(row) == left.rounds, "it has not run on so many seeds")
        require_same("n", left.n, len(worked := successes(row)))
        require_same("mean", left.mean, mean(worked) if worked else None, scale_of(worked))
        require(self._is_out(left, len(row)), _NOT_OUT)

    def _was_out_by_the_first_rules(self, left: Elimination) -> bool:
        """Kim and Nelson's, or one failure. No δ was logged, so the widest is taken."""
        policy, row = self._run.leg.policy, self._table.stored(left.scenario)
        worked = [rounds for rounds, value in enumerate(row, 1) if not math.isnan(value)]
        if left.reason == "failed":
            return left.n <= len(worked) < len(row)
        firsts = (successes(self._table.stored(i))[: policy["n0"]] for i in range(self._k))
        delta = margin(policy, max(abs(fmean(first or [0])) for first in firsts))
        raced = attrs.evolve(left, rule="kn", rounds=worked[left.n - 1])
        return self._this_heat().trails(raced, delta, only_far=False)

    def _is_out(self, left: Elimination, rounds: int) -> bool:
        scenario, rule = left.scenario, left.rule
        if left.reason == "failed":
            if rule == "biz":
                self._this_heat().drop(scenario, rounds)
            return self._fails(scenario, rounds, in_step=rule is None)
        if not self._races_as_today and rule != "kn":
            return True  # by arithmetic that has since changed
        if rule == "budget":
            _, breaks, behind = self._settle()
            if left.reason == "infeasible":
                return scenario in breaks
            return scenario in behind and behind[scenario] == left.rival
        if left.reason == "infeasible":
            is_current = self._run.leg.has_todays_rules
            return not is_current or race.breaks_a_limit(self._run.standing(), scenario, rounds)
        allowed = (
            "symmetric",
            "betting",
            self._settings.procedure if self._races_as_today else "kn",
        )
        if rule not in allowed or left.delta is None:
            return False
        self._check_delta(left.delta, rounds)
        early = rule == "symmetric" and rounds < self._enough
        return self._this_heat().trails(left, left.delta, only_far=early)

    def end_heat(self) -> None:
        self._heat = None

    def _this_heat(self) -> Heat:
        self._heat = self._heat or Heat(self._run, self._k)
        return self._heat

    def _settle(self) -> tuple[int, list[int], dict[int, int]]:
        """The leader and those set aside when the budget ended, by the core's own code."""
        if self._settled is None:
            standing = self._run.standing()
            among = np.array(sorted([*standing.alive, *standing.beaten()]))
            self._settled = standing.belief.leader(among), *standing.belief.ruled_out(among)
        return self._settled

    def check_result(self, result: SelectionResult) -> None:
        standing, best = self._run.standing(), result.index
        alive, beaten, found = standing.alive, standing.beaten(), standing.findings(best)
        if not self._run.leg.has_todays_rules:
            found = attrs.evolve(found, drifts=False)
        stopped_short = result.stop_reason not in _ENDS_OF_A_RACE
        require(best in alive or not alive, "the winner is not among the survivors")
        if self._races_as_today and stopped_short:
            leader, breaks, behind = self._settle()
            require_same("index", best, leader)
            require(self._out.keys() >= {*breaks, *behind}, "a survivor is ruled out")
            require({*beaten} <= {*breaks, *behind}, "one that may be the best is left out")
        none_left = result.stop_reason == "infeasible"
        require(none_left != bool(alive), "the stop reason does not follow from the eliminations")
        if result.probability is not None and self._races_as_today:
            require_same("probability", result.probability, 1 - self._settings.alpha)
            require(result.feasibility in (None, "met"), "the winner may break a constraint")
            require(len(alive) == 1, "a probability is claimed, but the race has not ended")
            self._check_claim(best, beaten)
            if self._run.leg.has_todays_rules:
                require_same("uncovered_rate", result.uncovered_rate, standing.uncovered_rate(best))
        cautions = standing.cautions(found, stopped_short=stopped_short)
        check_figures(self._run, standing.figures(found), found, cautions)
        require_same("x", result.x, self._table.plain(best))

    def _check_claim(self, best: int, beaten: list[int]) -> None:
        rows, dropped = list(map(self._table.stored, range(self._k))), self._out.keys() - beaten
        require(
            len(successes(rows[best])) >= self._enough,
            "a probability is claimed, but the winner has too few replications",
        )
        require(
            all(self._out[i].rival not in dropped for i in beaten),
            "a scenario stays out, though the one that beat it was dropped",
        )
        rules = {left.rule for left in self._out.values() if left.reason != "failed"}
        require("budget" not in rules, "a probability is claimed, but some were only set aside")
        require([*self._out][len(dropped) :] == beaten, "a scenario was dropped after others lost")
        if rules - {"betting", None}:
            require(
                race.all_look_normal(rows[best], [rows[i] for i in beaten], self._enough),
                "the claim is for normal outputs, and these are not",
            )

    def _fails(self, scenario: int, rounds: int, *, in_step: bool) -> bool:
        """If the others had run on other numbers of seeds, the log does not say on how many.

        Their runs that worked can only count against this one, so it must fail beside those.
        """
        failing = self._table.stored(scenario, 0, rounds)
        if not successes(failing[-field.FAILURES_TO_DROP :]) and rounds >= field.FAILURES_TO_DROP:
            return True
        # Those that were dropped in this same round were still there to be compared with.
        gone = {
            i for i, left in self._out.items() if left.rounds != rounds or left.rival is not None
        }
        rivals = {*range(self._k)} - {scenario} - (gone if in_step else set())
        others = [self._table.stored(i, 0, rounds) for i in rivals]
        runners = [failing, *(others if in_step else map(successes, others))]
        runs = sum(map(len, runners))
        failures = runs - sum(len(successes(row)) for row in runners)
        p = stats.hypergeom.sf(rounds - len(successes(failing)) - 1, runs, failures, rounds)
        return bool(p <= field.DROPPING_RISK / self._k * (1 + SLACK))

    def _check_delta(self, delta: float, rounds: int) -> None:
        """A share is of some scenario's mean, after the first stage or at this look."""
        if (policy := self._run.leg.policy)["delta"] is None:
            require_same("delta", delta, float(policy["delta_abs"]))
        elif delta not in self._deltas:
            looks = rounds, policy["n0"]
            rows = (successes(self._table.stored(i, 0, n)) for n in looks for i in range(self._k))
            require(
                any(
                    abs(delta - margin(policy, fmean(row))) <= SLACK * scale_of(row)
                    for row in rows
                    if row
                ),
                "delta is not its share of any mean",
            )
            self._deltas.add(delta)
