"""Gurobi and SCIP behind one interface, so that each problem is stated once. Both are optional."""

import importlib
import math
from functools import cache
from typing import Any, Protocol

from codegen.benchmark.measure import MissingPeerError

Term = Any  # a variable, an expression or a constraint of either solver

GAP_LAPS = 1e-5  # matches TOLERANCE_LAPS in problem_one/search.c
TIME_LIMIT_S = 5.0


class Mip(Protocol):
    def real(self, low: float = 0.0, high: float = math.inf) -> Term: ...

    def whole(self, high: int, start: int | None) -> Term:
        """From zero to `high`. `start` is its value in the plan that the search starts from."""

    def require(self, constraint: Term) -> None: ...

    def maximise(self, objective: Term) -> None:
        """Completes the model."""

    def solve(self) -> float:
        """The proven optimum, or NaN."""


class Gurobi:
    def __init__(self, presolve: bool = True, time_limit_s: float = TIME_LIMIT_S) -> None:
        self._api = _module("gurobipy")
        self._model = self._api.Model(env=_gurobi_environment())
        self._model.Params.Presolve = -1 if presolve else 0
        self._model.Params.TimeLimit = time_limit_s

    def real(self, low: float = 0.0, high: float = math.inf) -> Term:
        return self._model.addVar(lb=low, ub=high)

    def whole(self, high: int, start: int | None) -> Term:
        variable = self._model.addVar(ub=high, vtype="B" if high == 1 else "I")
        if start is not None:
            variable.Start = start
        return variable

    def require(self, constraint: Term) -> None:
        self._model.addConstr(constraint)

    def maximise(self, objective: Term) -> None:
        self._model.setObjective(objective, self._api.GRB.MAXIMIZE)
        self._model.update()

    def solve(self) -> float:
        try:
            self._model.optimize()
        except self._api.GurobiError as error:
            raise MissingPeerError(str(error).partition(";")[0]) from None
        return float(self._model.ObjVal) if self._model.Status == self._api.GRB.OPTIMAL else math.nan


class Scip:
    def __init__(self, time_limit_s: float = TIME_LIMIT_S) -> None:
        api = _module("pyscipopt")
        self._model = api.Model()
        self._model.hideOutput()
        # About five times as fast as the defaults on these problems.
        self._model.setHeuristics(api.SCIP_PARAMSETTING.OFF)
        self._model.setSeparating(api.SCIP_PARAMSETTING.FAST)
        self._model.setPresolve(api.SCIP_PARAMSETTING.FAST)
        # The default tolerance is relative, and on the race's length it would be worth more than the gap.
        self._model.setParams(
            {"limits/absgap": GAP_LAPS, "limits/time": time_limit_s, "numerics/feastol": 1e-8}
        )
        self._start: list[tuple[Term, int]] = []

    def real(self, low: float = 0.0, high: float = math.inf) -> Term:
        return self._model.addVar(lb=low if low > -math.inf else None, ub=high if high < math.inf else None)

    def whole(self, high: int, start: int | None) -> Term:
        variable = self._model.addVar(ub=high, vtype="B" if high == 1 else "I")
        if start is not None:
            self._start.append((variable, start))
        return variable

    def require(self, constraint: Term) -> None:
        self._model.addCons(constraint)

    def maximise(self, objective: Term) -> None:
        self._model.setObjective(objective, "maximize")
        if self._start:
            start = self._model.createPartialSol()
            for variable, value in self._start:
                self._model.setSolVal(start, variable, value)

    def solve(self) -> float:
        self._model.optimize()
        proven = self._model.getStatus() in ("optimal", "gaplimit")
        return float(self._model.getObjVal()) if proven else math.nan


def _module(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise MissingPeerError(f"{name} is not installed; install boxlap[bench]") from None


@cache
def _gurobi_environment() -> Any:
    api = _module("gurobipy")
    settings = {"OutputFlag": 0, "Threads": 1, "MIPGap": 0, "MIPGapAbs": GAP_LAPS}
    settings |= {"Heuristics": 0, "Cuts": 0, "MIQCPMethod": 1}  # about three times as fast as the defaults
    try:
        return api.Env(params=settings)
    except api.GurobiError as error:
        raise MissingPeerError(f"Gurobi has no usable licence ({error})") from None
