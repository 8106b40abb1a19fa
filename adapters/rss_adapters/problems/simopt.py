"""Problems from the SimOpt library, as simulators."""

from copy import deepcopy
from typing import Any

from rss import Integer, Real, SettingError, Space, checks
from rss.space import Bounds, Constraint
from rss_adapters.extras import require


class SimOptProblem:
    """`problem(x, seed)` is one replication. `space`, `maximize` and `budget` are SimOpt's own.

    `factors` are those of SimOpt's problem, and of its model.
    """

    def __init__(self, name: str, **factors: Any) -> None:
        directory = require("simopt.directory", "simopt").problem_directory
        defined = checks.among("SimOpt problem", name, directory)
        with checks.about(name):
            self.problem = problem = _with_factors(defined, factors)
        if problem.n_objectives > 1:
            raise SettingError(f"{name} has several objectives")
        self._limits = [f"constraint_{at}" for at in range(problem.n_stochastic_constraints)]
        self.maximize: bool = problem.minmax[0] > 0
        self.budget: int = problem.factors["budget"]
        self._whole = problem.variable_type.name == "DISCRETE"
        kind = Integer if self._whole else Real
        self.space: Space = _SimOptSpace(
            [kind(*ends) for ends in zip(problem.lower_bounds, problem.upper_bounds, strict=True)],
            x0=problem.factors["initial_solution"],
            constraints=[self.allows, *(f"mean({name}) <= 0" for name in self._limits)],
            linear=_linear_constraints(name, problem),
        )

    def allows(self, x: Any) -> bool:
        vector = self._vector(x)
        # SimOpt starts some problems on a bound that their own check excludes.
        is_start = vector == tuple(self.problem.factors["initial_solution"])
        return is_start or bool(self.problem.check_deterministic_constraints(vector))

    def __call__(self, x: Any, seed: int) -> Any:
        """The objective or, with stochastic constraints, a dict in which it is `value`."""
        generator = require("mrg32k3a.mrg32k3a", "simopt").MRG32k3a
        problem = deepcopy(self.problem)  # SimOpt keeps x and the generators in the model
        solution = require("simopt.base", "simopt").Solution(self._vector(x), problem)
        # One substream for each random source keeps the sources in step between points.
        sources = range(problem.model.n_rngs)
        solution.attach_rngs([generator(s_ss_sss_index=[0, i, seed]) for i in sources], copy=False)
        problem.simulate(solution, 1)
        value = float(solution.objectives[0][0])
        if not self._limits:
            return value
        sides = map(float, solution.stoch_constraints[0])
        return {"value": value, **dict(zip(self._limits, sides, strict=True))}

    def _vector(self, x: Any) -> tuple[float, ...]:
        return tuple(map(int if self._whole else float, x))


def _with_factors(kind: Any, factors: dict[str, Any]) -> Any:
    """SimOpt takes the two kinds of factor apart, and drops any name that it does not expect."""
    of_problem, of_model = kind.specifications.keys(), kind.model_class.specifications.keys()
    known = (of_problem | of_model) - kind.model_decision_factors
    for name in factors:
        if name in kind.model_decision_factors:
            raise SettingError(f"{name} is what the search chooses. Its start is initial_solution")
        checks.among("factor", name, dict.fromkeys(sorted(known)))
    try:
        return kind(
            fixed_factors={name: factors[name] for name in factors.keys() & of_problem},
            model_fixed_factors={name: factors[name] for name in factors.keys() & of_model},
        )
    except ValueError as error:
        raise SettingError(str(error)) from error


class _SimOptSpace(Space):
    """`linear` only restates SimOpt's own check, so it is no part of what identifies a journal."""

    def __init__(
        self, parameters: Bounds, *, x0: Any, constraints: list[Constraint], linear: list[str]
    ) -> None:
        super().__init__(parameters, x0=x0, constraints=[*linear, *constraints])
        self._restated = len(linear)

    def describe(self) -> dict[str, Any]:
        description = super().describe()
        return description | {"constraints": description["constraints"][self._restated :]}


def _linear_constraints(name: str, problem: Any) -> list[str]:
    """Those that leave little room for random moves, as text, so that they are searched within.

    None may narrow a parameter's range, or the coordinates would differ from the description's.
    """
    match name:
        case "NETWORK-1":
            return ["sum(x) == 1"]
        case "AMUSEMENTPARK-1":
            return [f"sum(x) <= {problem.model.factors['park_capacity']}"]
        case "RMITD-1":
            return [f"x[{i}] >= x[{i + 1}]" for i in range(problem.dim - 1)]
    return []
