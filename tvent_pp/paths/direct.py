"""The Γ-step as one sparse programme for HiGHS, with total variation on any edge list."""

from typing import NamedTuple

import highspy
import numpy as np

from ..core.errors import InputError
from ..core.limits import MAX_DIRECT_CELLS
from .budgets import Step
from .highs import new_solver, run_interruptibly
from .viterbi import constant_path, path_cost

MILP_SECONDS = 120.0


class Graph(NamedTuple):
    """Edges between nodes, and what a change of regime along each one costs or spends.

    An edge whose ends differ pays weight × (price of one regime + price of the other). If its
    group is not -1, it also spends one from each of those regimes' budgets in that group.
    """

    edges: np.ndarray  # (edges, 2)
    weights: np.ndarray
    groups: np.ndarray


def chain(n_times: int) -> Graph:
    """Consecutive times, all in budget group 0."""
    times = np.arange(n_times - 1)
    return Graph(np.c_[times, times + 1], np.ones(len(times)), np.zeros(len(times), np.int64))


def check_size(n_nodes: int, n_edges: int, n_regimes: int) -> None:
    cells = (n_nodes + n_edges) * n_regimes
    if cells > MAX_DIRECT_CELLS:
        raise InputError(
            f"The direct HiGHS programme would have {cells:,} cells ((points + edges) × regimes), "
            f"and its limit is {MAX_DIRECT_CELLS:,}. Use the default solver, or less data."
        )


def _graph_cost(costs: np.ndarray, path: np.ndarray, graph: Graph, prices: np.ndarray) -> float:
    one, other = path[graph.edges].T
    paid = graph.weights @ (prices[path[graph.edges], graph.edges].sum(axis=1) * (one != other))
    return path_cost(costs, path) + float(paid)


def solve_direct(
    costs: np.ndarray,
    graph: Graph,
    prices: np.ndarray,
    budgets: np.ndarray | None = None,
    *,
    incumbent: np.ndarray | None = None,
    integer: bool = True,
) -> Step:
    """Solve the linear programme, then the mixed-integer one if that solution is fractional.

    `costs` is (regimes, nodes), `prices` that or (regimes,), and `budgets` (groups, regimes).
    Without `integer`, or if HiGHS runs out of time, the path is the best feasible one known and is
    not called optimal.
    """
    n_regimes, n_nodes = costs.shape
    check_size(n_nodes, len(graph.edges), n_regimes)
    candidates = [constant_path(costs)] + ([] if incumbent is None else [incumbent])
    floor = costs.min(axis=0)
    ceiling = float((costs - floor).sum(axis=1).min()) or 1.0
    unit = ceiling / 1000
    # A cell dearer than a whole constant path is never used, and capping it keeps HiGHS stable.
    regrets = np.minimum(costs - floor, 2 * ceiling) / unit
    node_prices = np.broadcast_to(prices.reshape(n_regimes, -1), costs.shape)
    solver = _programme(regrets, graph, node_prices / unit, budgets)
    gamma = _solve(solver, regrets.shape)
    if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        raise RuntimeError(f"HiGHS stopped with status {solver.getModelStatus().name}.")
    bound = float(floor.sum()) + unit * solver.getObjectiveValue()
    optimal = _is_integral(gamma)
    if not optimal and integer:
        kinds = np.full(regrets.size, highspy.HighsVarType.kInteger.value, np.uint8)
        solver.changeColsIntegrality(regrets.size, np.arange(regrets.size, dtype=np.int32), kinds)
        solver.setOptionValue("mip_rel_gap", 0.0)
        solver.setOptionValue("time_limit", MILP_SECONDS)  # its clock starts afresh
        gamma = _solve(solver, regrets.shape)
        optimal = solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    if _is_integral(gamma):
        candidates.insert(1, gamma.argmax(axis=0).astype(np.int8))
    feasible = [path for path in candidates[::-1] if _within(path, graph, budgets)]
    values = np.array([_graph_cost(costs, path, graph, node_prices) for path in feasible])
    first = int(np.argmax(values <= values.min() + 1e-9 * unit))  # ties go to the incumbent
    return Step(feasible[first], values[first], min(bound, values[first]), optimal, prices)


def _is_integral(gamma: np.ndarray) -> bool:
    return bool((gamma.max(axis=0) > 1 - 1e-5).all())


def _within(path: np.ndarray, graph: Graph, budgets: np.ndarray | None) -> bool:
    if budgets is None:
        return True
    ends = path[graph.edges]
    spending = (ends[:, 0] != ends[:, 1]) & (graph.groups >= 0)
    spent = np.zeros(budgets.shape)
    np.add.at(spent, (graph.groups[spending, None], ends[spending]), 1)
    return bool((spent <= budgets).all())


def _solve(solver: highspy.Highs, shape: tuple[int, ...]) -> np.ndarray:
    run_interruptibly(solver)
    solution = solver.getSolution()
    if solver.getInfo().primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
        return np.zeros(shape)
    return np.array(solution.col_value[: shape[0] * shape[1]]).reshape(shape)


def _programme(
    costs: np.ndarray, graph: Graph, prices: np.ndarray, budgets: np.ndarray | None
) -> highspy.Highs:
    """Columns: γ, then the rise and the fall of each regime along each edge."""
    from scipy import sparse

    n_regimes, n_nodes = costs.shape
    n_edges = len(graph.edges)
    incidence = sparse.coo_array(
        (np.tile([1.0, -1.0], n_edges), (np.repeat(np.arange(n_edges), 2), graph.edges.ravel())),
        shape=(n_edges, n_nodes),
    )
    regimes, changes = sparse.eye_array(n_regimes), sparse.eye_array(n_regimes * n_edges)
    blocks = [
        [sparse.kron(np.ones((1, n_regimes)), sparse.eye_array(n_nodes)), None, None],
        [sparse.kron(regimes, incidence), changes, -changes],
    ]
    lower = upper = np.r_[np.ones(n_nodes), np.zeros(n_regimes * n_edges)]
    if budgets is not None:
        counted = np.flatnonzero(graph.groups >= 0)
        membership = sparse.coo_array(
            (np.ones(len(counted)), (graph.groups[counted], counted)), shape=(len(budgets), n_edges)
        )
        blocks.append([None, *[sparse.kron(regimes, membership)] * 2])
        lower, upper = np.r_[lower, np.full(budgets.size, -np.inf)], np.r_[upper, budgets.T.ravel()]
    matrix = sparse.block_array(blocks, format="csc")
    matrix.eliminate_zeros()
    fall, rise = (prices[:, end] * graph.weights for end in graph.edges.T)
    model = highspy.HighsLp()
    model.num_row_, model.num_col_ = matrix.shape
    model.col_cost_ = np.r_[costs.ravel(), rise.ravel(), fall.ravel()]
    model.col_lower_, model.col_upper_ = np.zeros(matrix.shape[1]), np.ones(matrix.shape[1])
    model.row_lower_, model.row_upper_ = lower, upper
    model.a_matrix_.start_, model.a_matrix_.index_ = matrix.indptr, matrix.indices
    model.a_matrix_.value_ = matrix.data
    solver = new_solver()
    solver.passModel(model)
    return solver
