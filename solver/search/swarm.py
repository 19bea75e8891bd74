"""The particles. Each holds a key for every task, and its keys order the pieces of a subspace."""

from solver.search.compiling import inlined, kernel
from solver.search.random_numbers import normal, uniform
from solver.search.state import Search

PARTICLES = 8

# The paper's spread is zero where a particle holds the global best, and it would try one order for ever.
_LEAST_SPREAD = 0.6

# A sampled key is within 10 of zero. So these steps put higher ranks first, and within a rank blocks before single
# tasks, which fill in more easily around them.
_BLOCK_STEP = 20.0
_RANK_STEP = 40.0


@inlined
def _sample(s: Search, particle: int, task: int) -> float:
    """The paper's rule: around the middle of the personal and the global best, as widely as they differ."""
    personal, best = s.personal_keys[task * PARTICLES + particle], s.global_keys[task]
    return (personal + best) / 2 + normal(s) * (abs(personal - best) + _LEAST_SPREAD)


@kernel
def order_pieces(s: Search, particle: int) -> None:
    """Sorts the pieces by the keys that `particle` draws."""
    held = s.pieces[s.piece_count]
    for k in range(s.piece_count):
        s.pieces[s.piece_count] = s.pieces[k]
        key = _sample(s, particle, held.first) if s.tuning.swarm else uniform(s)
        held.key = key - _BLOCK_STEP * (held.size > 1) - _RANK_STEP * held.rank
        at = k
        while at and held.key < s.pieces[at - 1].key:
            s.pieces[at] = s.pieces[at - 1]
            at -= 1
        s.pieces[at] = held
    s.ticks += 15 * s.piece_count


@kernel
def learn(s: Search, particle: int) -> None:
    """The order that gave a new best plan becomes the particle's best and the swarm's, as evenly spaced keys."""
    for k in range(s.piece_count if s.piece_count > 1 else 0):
        task, key = s.pieces[k].first, (2 * k + 1) / s.piece_count - 1
        s.personal_keys[task * PARTICLES + particle] = key
        s.global_keys[task] = key
