"""Ask and tell under any order, with failures and misuse."""

import math

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

import rss
from rss_adapters import AutoSearch, RandomLocalSearch
from tests.helpers import bowl, finish, optimizer

SPACES = [{"a": (-5, 5), "b": (-5, 5)}, {"a": rss.Integer(0, 3)}]


def outcome(machine):
    try:
        return machine.result
    except rss.SimulatorError as error:
        return str(error)


class AskAndTell(RuleBasedStateMachine):
    @initialize(
        budget=st.integers(6, 70),
        width=st.integers(1, 5),
        seed=st.integers(0, 100),
        failures=st.sampled_from([0, 1, 5, 10]),
        search=st.sampled_from([RandomLocalSearch(), AutoSearch(), None]),
        policy=st.sampled_from([rss.Reactive(), rss.Fixed(3), rss.SSM(), rss.Anytime()]),
        space=st.sampled_from(SPACES),
    )
    def begin(self, budget, width, seed, failures, search, policy, space):
        shared = {"budget": budget, "width": width, "seed": seed}
        self.machine, self.orderly = (
            optimizer(space, search, policy=policy, **shared)
            if search
            else rss.Selection([{"a": a} for a in (0, 0.5, 2)], n0=2, **shared)
            for _ in range(2)
        )
        self.budget, self.failures = budget, failures
        self.out, self.told = [], []

    def simulate(self, x, seed):
        value = bowl(x, seed)
        if hash(value) % 10 < self.failures:
            return [rss.Failure(f"seed {seed}"), math.nan, math.inf][seed % 3]
        return value

    def answer(self, request, by_id=False):
        self.machine.tell(request.id if by_id else request, self.simulate(request.x, request.seed))
        self.told.append(request)

    @rule(count=st.integers(1, 8))
    def ask(self, count):
        self.out += filter(None, (self.machine.ask() for _ in range(count)))

    @precondition(lambda self: self.out)
    @rule(data=st.data(), by_id=st.booleans())
    def tell_some_in_any_order(self, data, by_id):
        self.out = data.draw(st.permutations(self.out))
        for _ in range(data.draw(st.integers(1, len(self.out)))):
            self.answer(self.out.pop(), by_id)

    @rule(data=st.data())
    def misuse(self, data):
        mistakes = [(10**6, 1.0), *((r, 1.0) for r in self.told), *((r, "1") for r in self.out)]
        with pytest.raises(rss.TellError):
            self.machine.tell(*data.draw(st.sampled_from(mistakes)))

    @invariant()
    def the_budget_is_kept_and_nothing_is_asked_twice(self):
        asked = [(repr(request.x), request.seed) for request in self.out + self.told]
        assert len(set(asked)) == len(asked) <= self.budget
        assert self.machine.evaluations == len(self.told)

    def teardown(self):
        while not self.machine.done:
            self.out += iter(self.machine.ask, None)
            self.answer(self.out.pop())
        self.the_budget_is_kept_and_nothing_is_asked_twice()
        finish(self.orderly, self.simulate)
        assert outcome(self.machine) == outcome(self.orderly)


TestAskAndTell = AskAndTell.TestCase
TestAskAndTell.settings = settings(max_examples=80, stateful_step_count=30)
