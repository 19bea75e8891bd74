"""Everything that a search reads and writes.

A task's stop has the number of its node. After the N nodes come two stops for each worker, their start and their end.
A route is a doubly linked list of stops. Whatever is on no route belongs to route W, which takes nothing in.
"""

from solver.problem import TOLERANCE
from solver.search.native import Array, Float32, Int32, Struct

NONE = -1

# The length of a neighbour list.
WIDTH = 32

# Half of what the checker forgives, so that adding up in another order cannot make the two disagree.
SLACK = TOLERANCE / 2

# In a strict placement, being on time comes before even counts: a step of lateness weighs this many counts.
STRICT_STEP = 100.0


class Stop(Struct):
    """A stop's place in the current plan. Half a cache line holds all that a scan reads."""

    next: Int32
    prev: Int32
    route: Int32
    node: Int32
    next_node: Int32
    drive: Float32
    leg: float
    """The cost of going on to `next`, with the price of change that this succession pays."""


class StopData(Struct):
    """What the problem says of a stop."""

    opens: float
    closes: float
    service: float
    load: float
    handover_price: float
    keeping_price: float
    succession_price: float
    visit_price: float
    value: float
    most_handovers: float
    task: Int32
    """The stop's index in `Problem.tasks`."""
    rank: Int32
    """Twice its level of priority, plus 1 if the previous plan held it. It outweighs any number of lower ranks."""
    old_route: Int32
    old_next: Int32


class StopPrices(Struct):
    """What time costs at a stop. `StopData.closes` is the hard limit, with the grace or the overtime."""

    on_time_until: float
    risk_until: float
    risk_price: float
    variance: float
    delay_price: float
    due: float
    overdue_price: float
    may_use_overtime: bool


class Progress(Struct):
    """A worker's day up to the departure from a stop."""

    leaves: float
    """Infinite where no such day can be."""
    variance: float
    price: float
    excess: float
    """By how much the hard limits have been passed."""
    work: float
    """Driving and service."""
    undelayed: float
    """When they would leave, had there been no driving and no waiting."""
    set_out_by: float
    """The latest departure from the start that keeps the windows so far."""
    late_steps: Int32
    late_rank: Int32
    """The highest level of priority among the late tasks, as a rank."""
    break_before: Int32
    bars_overtime: bool
    """A task since the last wait may not use overtime."""


class Times(Struct):
    """What the stops before and after a stop leave of the day, so that an insertion is checked in constant time."""

    leaves: float
    """The earliest departure, with no break taken."""
    late_before: float
    due: float
    """The latest arrival, with no break owed."""
    late_after: float
    busy_before: float
    """Driving and service up to the departure from here."""
    busy_after: float
    """Driving and service from the arrival here."""
    set_out_by: float
    """The latest departure from the start that keeps the windows up to here."""
    home_from: float
    """The earliest arrival at the end that the windows from here on allow."""
    leaves_after_break: float
    due_before_break: float


class Tail(Struct):
    """The tasks that follow a stop."""

    count: int
    load: float


class Candidate(Struct):
    """A place that a scan has priced by travel and count."""

    place: int
    price: float


class Worker(Struct):
    start: int
    end: int
    kind: int
    """Workers of one kind may serve the same tasks."""
    least: int
    most: int
    """The ceiling or, where the best plan passes it, that plan's count."""
    ceiling: int
    limit: int
    """The hard limit on the count."""
    shortfall_cap: int
    """The shortfall beyond which the decoder's reward for one more task grows no further."""
    capacity: float
    load_penalty: float
    time_penalty: float
    """For the first unit of too much load, and of lateness."""
    longest: float
    break_opens: float
    break_closes: float
    break_length: float
    pace: float
    work_target: float
    balance_price: float
    work_price: float
    """What one more unit of work would now add to the price of imbalance."""
    break_before: int
    """The stop that follows the break, or `NONE`."""
    touched: bool
    """The route differs from the context vector's."""
    unsaved: bool
    """The route differs from the best plan's."""
    stale: bool
    """The route's `Times` are out of date."""
    measured: bool
    """The route's `Tail`s are those of the context vector."""


class Route(Struct):
    count: int
    load: float
    rate: float
    """What one more task adds to the penalty for counts, in units of its weight."""
    lateness: float
    time_price: float
    late_steps: Int32
    late_rank: Int32


class Totals(Struct):
    cost: float
    """Travel and every price."""
    time_price: float
    handovers: int
    """Those that have a price."""
    late_steps: int
    """How many tasks use their grace, and how much of it: see `LATE_STEPS`."""
    excess: int
    """Tasks above `most`."""
    shortfall: int
    """The sum of the squared shortfalls from `least`, and of the squared counts between `ceiling` and `most`."""
    load_penalty: float
    overloaded: int
    time_penalty: float
    late_routes: int
    forbidden: int
    """Tasks with a worker who may not serve them."""


class Piece(Struct):
    """Consecutive tasks, off their route, that go back together."""

    first: Int32
    last: Int32
    size: Int32
    rank: Int32
    """Higher goes back first."""
    load: float
    service: float
    key: float


class Neighbour(Struct):
    node: Int32
    cost: Float32


class Round(Struct):
    """One cooling, from the best plan."""

    until: float
    """The share of the budget that is spent when it ends."""
    hot: float
    cold: float
    region: int
    """How many tasks may seed a subspace; 0 for all."""
    focused: bool
    """The region lies around the focus, and not around a random task."""
    continues: bool
    """The cooling goes on later, so what is wanted is a late feasible plan and not the best."""
    lenient: bool
    """It begins with low penalties, and may go for long without a plan that keeps the limits."""


class Steering(Struct):
    """How the workers' penalties for one limit move. They are in typical legs, for a mean load or a mean drive."""

    rate: float
    """By what share a penalty rises while its limit is broken, in as many steps as there are tasks."""
    broken_at_first: float
    """The share of the time for which a route should break the limit, at the start of a lenient round."""
    least: float
    ramp: float
    """No penalty falls below `least`, which a lenient round at first divides by this."""


class Tuning(Struct):
    """The settings that depend on the kind of problem. Prices are in typical legs."""

    reach_first: int
    """How far down its two neighbour lists a piece looks for a place at first."""
    near_enough: float
    reach_before: int
    reach_after: int
    """And how far, if the best of those places costs more than `near_enough`."""
    far_skip: float
    """The chance that it looks no farther all the same, when that place is about as good as the one it came from."""
    far_enough: float
    route_ends: float
    """If it still costs more than `far_enough`, every route's first and last leg follow, with a chance of this in W."""
    least_rise: float
    """What each piece still to come is hoped to add to the cost. One that bridges a dear leg takes some off."""
    rise_share: float
    """The share of what taking the subspace off saved that its pieces are expected to add again."""
    forced: float
    """The chance that the first piece must change its route. Half of all subspaces would else go back as they were."""
    longest_string: int
    split: float
    """The chance that a string leaves a block of tasks in its middle, so that both sides of that change at once."""
    blocks: float
    cohesion: float
    """The chance that a subspace keeps some links within its strings, which spares good legs, and that of each link."""
    join: float
    exchange: float
    pull: float
    """The chances that a subspace is opened by each of these moves."""
    pull_for_join: float
    mend_by_pull: float
    """And that a pull stands in for a join that was not found, or mends the cut of one that was."""
    dearest_join: float
    dearest_pull: float
    """The most that each may cost when cold."""
    pull_heat: float
    join_noise: float
    pull_noise: float
    """What varies the choice among them."""
    join_penalty: float
    pull_penalty: float
    """The share of the penalties at which each is judged, since the decoder may remove them."""
    pull_reach: int
    longest_pull: int
    held_at_first: float
    held_at_last: float
    """The penalty for counts is steered so that they hold in this share of the generations, at a round's two ends."""
    tasks_per_miscount: float
    """A large plan is never right everywhere at once. Early in a round, one wrong count in so many passes as none."""
    count_rate: float
    """The most that the penalty for counts changes in a generation, as a share."""
    load: Steering
    time: Steering
    shed_share: float
    """The share of a piece's penalty for load that shedding is hoped to take off again."""
    swarm: bool


class Search(Struct):
    # The problem.
    nodes: int
    task_count: int
    worker_count: int
    cost: Array[Float32]
    duration: Array[Float32]
    allowed: Array[bool]
    allowed_stride: int
    tasks: Array[Int32]
    """By falling rank."""
    stop_data: Array[StopData]
    workers: Array[Worker]
    timed: bool
    with_breaks: bool
    with_longest: bool
    loaded: bool
    restricted: bool
    priced: bool
    with_counts: bool
    with_ceilings: bool
    with_values: bool
    walking_cost: float
    least_shortfall: int
    """No plan falls short by less."""
    width: int
    before: Array[Neighbour]
    after: Array[Neighbour]

    # The prices of time.
    time_priced: bool
    late_breaks: bool
    with_grace: bool
    service_delays: bool
    stop_prices: Array[StopPrices]
    slack_time: float
    slack_deviations: float
    drive_deviation: float
    waiting_price: float
    balance_limit: float
    with_periods: bool
    period_ends: Array[float]
    """The last is infinite."""
    period_offsets: Array[int]
    """Where each period's matrices begin."""
    period_costs: Array[Float32]
    period_durations: Array[Float32]
    progress: Array[Progress]
    """Two for each stop: with the break still owed, and with it taken."""
    trial: Array[Progress]
    """The same two for a route that is being followed, and a spare."""

    # The plan being decoded, the context vector that it differs from, and the best plan.
    stops: Array[Stop]
    routes: Array[Route]
    times: Array[Times]
    tails: Array[Tail]
    totals: Totals
    kept_stops: Array[Stop]
    kept_routes: Array[Route]
    kept: Totals
    changed: Array[Int32]
    changed_count: int
    touched: Array[Int32]
    touched_count: int
    unassigned: Array[Int32]
    """The tasks that the context vector leaves out."""
    unassigned_count: int
    is_unassigned: Array[bool]
    best_next: Array[Int32]
    best: Totals

    # The subspace.
    pieces: Array[Piece]
    piece_count: int
    gaps: Array[Int32]
    gap_count: int
    strict: bool
    """Counts and loads are hard limits in this decoding, and a task may be left out."""
    may_run_late: bool
    """A strict decoding may make a route late for now, in case a later piece is a shortcut."""
    punctual: bool
    """A strict placement may not make anything later than its window."""
    repaired: bool
    count_weight: float
    """The weight that this decoding gives to `Route.rate`."""
    step_weight: float
    """And to each of `Route.late_steps`."""
    blink: int
    """The chance that a scan overlooks a place, in 2**32."""
    salt: int
    """Decides which places one scan overlooks."""
    barred: int
    """A route that the piece at hand may not go to, or `NONE`."""
    opened: bool
    """A join, a pull or an exchange has changed the routes."""
    expected_rise: float
    """Times the square of the number of pieces still to come, what they are expected to add."""
    candidates: Array[Candidate]

    # The swarm.
    random: int
    normals: Array[Float32]
    personal_keys: Array[Float32]
    global_keys: Array[Float32]
    sizes: Array[Int32]
    size_count: int
    size: int

    # The annealing.
    tuning: Tuning
    scale: float
    """The cost of a typical leg."""
    least_scale: float
    mean_load: float
    mean_drive: float
    tie: float
    """A gain this small may be rounding."""
    strict_weight: float
    """A weight for counts that outweighs any cost."""
    count_penalty: float
    step_penalty: float
    """For each of `Route.late_steps`."""
    shed_penalty: float
    """What shedding is hoped to take off the penalties, for each unit of load."""
    load_curve: float
    time_curve: float
    """A violation of one over this pays twice the rate of a slight one."""
    temperature: float
    rounds: Array[Round]
    round_count: int
    focus: Array[Int32]
    focus_count: int
    seeds: Array[Int32]
    seed_count: int
    marks: Array[bool]

    # The budget.
    ticks: int
    """Work done, in ticks of about 2 ns."""
    tick_limit: float
    clock: int
    began_ns: int
    span_ns: float
    interrupt: Array[Int32]
