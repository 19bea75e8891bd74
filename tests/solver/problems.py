"""Small random problems, and their optimum by enumeration."""

from functools import cache
from itertools import combinations, permutations, product

import numpy as np

from solver import Periods, Plan, Problem, Rule, change_price, check, plan_cost, shortfall

RULES = ("counts", "load", "windows", "shifts", "breaks", "longest", "allowed", "priority", "prices")
SHARES = ("ceilings", "values", "visits", "keeping")
TIME_PRICES = ("periods", "pace", "grace", "overtime", "late_breaks", "risk", "delay", "due", "balance", "waiting")


def traffic_costs(rng, nodes):
    """The paper's costs: distance in a 50 km square, times a random coefficient in each direction."""
    points = rng.uniform(0, 50, (nodes, 2))
    distance = np.linalg.norm(points[:, None] - points, axis=2)
    return distance * rng.choice([1, 1.65, 3.55, 8.8], (nodes, nodes), p=[0.5, 0.3, 0.15, 0.05])


def from_depot(cost, workers, **fields):
    """Node 0 is everyone's start and end, and the other nodes are tasks."""
    return Problem(cost=cost, tasks=range(1, len(cost)), starts=[0] * workers, ends=[0] * workers, **fields)


def on_a_line(*positions):
    return np.abs(np.subtract.outer(positions, positions))


def quota_problem(seed, quotas):
    cost = traffic_costs(np.random.default_rng(seed), sum(quotas) + 1)
    return from_depot(cost, len(quotas), least=quotas, most=quotas)


def random_problem(seed, tasks, workers, rules=None):
    """A problem with the named rules, or with a random half of them, and with spare nodes in its matrices."""
    rng = np.random.default_rng(seed)
    if rules is None:
        rules = [rule for rule in RULES if rng.random() < 0.5]
    nodes, share = tasks + workers + 3, -(-tasks // workers)
    order, day = rng.permutation(nodes), 60.0 * (share + 2)
    fields = {
        "cost": traffic_costs(rng, nodes),
        "duration": traffic_costs(rng, nodes).round() / 2,
        "service": rng.integers(0, 20, tasks),
        "tasks": order[:tasks],
        "starts": rng.choice(order[tasks:], workers),
        "ends": rng.choice(order[tasks:], workers),
    }
    if "counts" in rules:
        fields["least"] = rng.integers(0, share + 2, workers)
        fields["most"] = fields["least"] + rng.integers(0, 3, workers)
    if "load" in rules:
        fields |= {"load": rng.integers(0, 10, tasks), "capacity": rng.integers(3 * share, 8 * share, workers)}
    if "windows" in rules:
        opens = rng.uniform(0, 0.7 * day, tasks).round()
        fields["windows"] = np.c_[opens, opens + rng.choice([0, 0.1 * day, 0.4 * day, np.inf], tasks)]
    if "shifts" in rules:
        fields["shifts"] = np.c_[rng.uniform(0, 0.2 * day, workers), rng.uniform(0.5 * day, 1.2 * day, workers)]
    if "breaks" in rules:
        opens = rng.uniform(0, 0.5 * day, workers)
        fields["breaks"] = np.c_[opens, opens + rng.uniform(0, 40, workers), rng.choice([0, 15, 45], workers)]
    if "longest" in rules:
        fields["longest"] = rng.uniform(0.3 * day, day, workers)
    if "allowed" in rules:
        fields["allowed"] = rng.random((workers, tasks)) < 0.7
    if "priority" in rules:
        fields["priority"] = rng.choice([0, 50, 100], tasks)
    if "prices" in rules:
        fields["handover_price"] = rng.uniform(0, 30, tasks)
        fields |= {"first_stop_price": rng.uniform(0, 30, workers), "reorder_price": rng.uniform(0, 10)}
    if "ceilings" in rules:
        fields["ceiling"] = fields.get("least", 0) + rng.integers(0, share + 1, workers)
    if "values" in rules:
        fields["value"] = rng.choice([1, 1.5, 2.25], tasks)
    if "keeping" in rules:
        fields["keeping_price"] = rng.choice([0, 50.0], tasks)
    if "visits" in rules:
        fields |= {"visit_price": rng.choice([0, 9.0], tasks), "walking_cost": 20.0}
    return Problem(**fields | _time_prices(rng, rules, fields, day))


def _time_prices(rng, rules, fields, day):
    tasks, workers, nodes = len(fields["tasks"]), len(fields["starts"]), len(fields["cost"])
    slower = np.concatenate([np.ones((1, nodes, nodes)), rng.choice([1, 1, 3], (2, nodes, nodes))])
    ends = np.sort(rng.uniform(0, day, 3))
    prices = {
        "periods": {"periods": Periods(ends, [1, 0, 2, 0], slower * fields["cost"], slower * fields["duration"])},
        "pace": {"pace": rng.uniform(0.7, 1.5, workers)},
        "grace": {"grace": rng.choice([0, 0.1 * day], tasks)},
        "overtime": {
            "overtime": rng.choice([0, 0.2 * day], workers),
            "may_use_overtime": rng.random(tasks) < 0.6,
            "overtime_price": 0.5,
        },
        "late_breaks": {"late_breaks": True},
        "risk": {
            "risk_price": rng.uniform(0, 40, tasks),
            "risk_until": rng.uniform(0, day, tasks) if tasks % 2 else None,
            "shift_risk_price": 9.0,
            "slack_time": 5.0,
            "slack_deviations": 2.0,
            "service_deviation": fields["service"] / 3,
            "start_deviation": rng.uniform(0, 9, workers),
            "drive_deviation": 0.2,
        },
        "delay": {
            "delay_price": rng.choice([0, 0.05], tasks),
            "start_delay": rng.uniform(0, 60, workers),
            "service_delays": tasks % 2 == 0,
        },
        "due": {"due": rng.choice([np.inf, day / 3], tasks), "overdue_price": 0.2},
        "balance": {"work_target": rng.uniform(0, day, workers), "balance_price": 0.004, "balance_limit": 40.0},
        "waiting": {"waiting_price": 0.3},
    }
    return {name: value for rule in rules for name, value in prices.get(rule, {}).items()}


def random_routes(seed, problem):
    """A previous plan that misses some tasks, names some other nodes and heeds no limit."""
    rng = np.random.default_rng(seed)
    routes = [[] for _ in problem.starts]
    for node in rng.permutation(len(problem.cost)).tolist():
        if rng.random() < 0.8:
            routes[rng.integers(len(routes))].append(node)
    return routes


def as_plan(problem, routes):
    served = {node for route in routes for node in route}
    return Plan(routes, [node for node in problem.tasks.tolist() if node not in served], plan_cost(problem, routes))


def standing(problem, routes, previous=None):
    """What plans are ranked by, least first: the tasks left out at each rank, the shortfall, and the cost."""
    previous = previous or [[] for _ in routes]
    served, planned = ({node for route in plan for node in route} for plan in (routes, previous))
    priority = np.zeros(len(problem.tasks)) if problem.priority is None else problem.priority
    ranks = {node: (level, node in planned) for node, level in zip(problem.tasks.tolist(), priority, strict=True)}
    left_out = [rank for node, rank in ranks.items() if node not in served]
    return (
        [left_out.count(rank) for rank in sorted(set(ranks.values()), reverse=True)],
        sum(short**2 for short in shortfall(problem, routes)),
        round(plan_cost(problem, routes) + change_price(problem, previous, routes), 6),
    )


def optimum(problem, previous=None):
    """The standing of the best plan that the checker passes, among all assignments and all orders."""
    tasks, workers = problem.tasks.tolist(), range(len(problem.starts))

    @cache
    def best_order(worker, nodes):
        plans = [[list(order) if other == worker else [] for other in workers] for order in permutations(nodes)]
        plans.sort(key=lambda routes: standing(problem, routes, previous))
        return next((routes[worker] for routes in plans if not check(problem, as_plan(problem, routes))), None)

    standings = []
    for owners in product([*workers, None], repeat=len(tasks)):
        shares = [tuple(node for node, owner in zip(tasks, owners, strict=True) if owner == w) for w in workers]
        routes = [best_order(worker, share) for worker, share in enumerate(shares)]
        if None not in routes:
            standings.append(standing(problem, routes, previous))
    return min(standings)


def quota_optimum(problem):
    """The least cost under exact quotas, by dynamic programming over the sets of tasks."""
    cost, tasks = problem.cost.tolist(), frozenset(problem.tasks.tolist())

    @cache
    def path(node, through, end):
        return min((cost[node][to] + path(to, through - {to}, end) for to in through), default=cost[node][end])

    @cache
    def rest(worker, left):
        if worker == len(problem.starts):
            return 0.0
        start, end = int(problem.starts[worker]), int(problem.ends[worker])
        shares = map(frozenset, combinations(left, problem.most[worker]))
        return min(path(start, share, end) + rest(worker + 1, left - share) for share in shares)

    return rest(0, tasks)


def broken_rules(problem, routes) -> set[Rule]:
    return {violation.rule for violation in check(problem, as_plan(problem, routes))}
