"""Compiled walks along spans: what they take to drive, and what they look like."""

import math
from typing import NamedTuple

import numpy as np

from consumers.travel.jit import compiled, inlined
from consumers.travel.roads.network import Floats, Indices, Ints, Pieces, Singles

# How closed pieces lie on a span, as bits.
BEGINS_CLOSED, ENTERS_CLOSED, ENDS_CLOSED = 1, 2, 4
CLEAR = (0.0, 1.0, 0.0)


class Levels(NamedTuple):
    latest: Indices
    """For each piece and direction, the latest report that covers it, counting from 1; 0 for none."""
    of_report: Floats
    """The least minutes a km, the energy coefficient, and 1 if it is closed."""


@compiled
def drive(pieces: Pieces, pace: Singles, levels: Levels, spans: Floats, overrides: Floats) -> Floats:
    """For each span: its km, its minutes, its km weighted by the energy coefficient, and how it is closed.

    A row of `overrides` holds the span's least pace and energy coefficient where no report covers it, and how many
    reports that overrules.
    """
    figures = np.zeros((len(spans), 4))
    for k in range(len(spans)):
        low, high, direction = min(spans[k, 0], spans[k, 1]), max(spans[k, 0], spans[k, 1]), _direction(spans[k])
        closure, was_closed = 0, False
        for step in range(math.ceil(high) - int(low) if high > low else 0):
            piece = math.ceil(high) - 1 - step if direction else int(low) + step
            km = pieces.km[piece] * (min(high, piece + 1) - max(low, piece))
            report, least, energy = levels.latest[piece, direction], overrides[k, 0], overrides[k, 1]
            if report > overrides[k, 2]:
                least, energy = levels.of_report[report, 0], levels.of_report[report, 1]
            own, closed = pace[2 * pieces.link[piece] + direction], levels.of_report[report, 2] > 0
            figures[k, 0] += km
            figures[k, 1] += km * max(own, least) if own < np.inf else np.inf
            figures[k, 2] += km * energy
            if closed and not was_closed:
                closure |= ENTERS_CLOSED if step else BEGINS_CLOSED
            was_closed = closed
        figures[k, 3] = closure | ENDS_CLOSED * was_closed
    return figures


@compiled
def cut_up(
    pieces: Pieces, pace: Singles, cover_of: Indices, spans: Floats, first_span: Ints
) -> tuple[Ints, Floats, Floats, Ints]:
    """Where each leg's stretches begin, and the km, the pace and the cover of each stretch."""
    first, kms, paces, covers = [0], [0.0][:0], [0.0][:0], [0][:0]
    for leg in range(len(first_span) - 1):
        for k in range(first_span[leg], first_span[leg + 1]):
            low, high, direction = min(spans[k, 0], spans[k, 1]), max(spans[k, 0], spans[k, 1]), _direction(spans[k])
            for step in range(math.ceil(high) - int(low) if high > low else 0):
                piece = math.ceil(high) - 1 - step if direction else int(low) + step
                own, cover = float(pace[2 * pieces.link[piece] + direction]), int(cover_of[piece, direction])
                if len(kms) == first[-1] or paces[-1] != own or covers[-1] != cover:
                    kms.append(0.0)
                    paces.append(own)
                    covers.append(cover)
                kms[-1] += pieces.km[piece] * (min(high, piece + 1) - max(low, piece))
        first.append(len(kms))
    return np.array(first), np.array(kms), np.array(paces), np.array(covers)


@inlined
def _direction(span: Floats) -> int:
    return 1 if span[1] < span[0] else 0


@compiled
def follow(pieces: Pieces, way: Ints, spans: Floats, first_span: Ints) -> tuple[Floats, Ints, Ints]:
    """The positions that each leg passes, where each leg's begin, and a fingerprint of its streets."""
    positions = [0.0][:0]
    first, fingerprints = np.zeros(len(first_span), np.int64), np.zeros(len(first_span) - 1, np.int64)
    for leg in range(len(fingerprints)):
        street = 0
        for k in range(first_span[leg], first_span[leg + 1]):
            start, end = spans[k, 0], spans[k, 1]
            if k == first_span[leg]:
                positions.append(start)
            if start == end:
                continue
            forward = end > start
            inner = range(int(start) + 1, math.ceil(end)) if forward else range(math.ceil(start) - 1, int(end), -1)
            for point in inner:
                if pieces.drawn[point]:
                    positions.append(float(point))
            positions.append(end)
            before, street = street, 2 * way[pieces.link[int(start)]] + forward
            if street != before:
                # A polynomial hash, cut to the 53 bits that JSON keeps.
                fingerprints[leg] = (fingerprints[leg] * 1_000_003 + street) & (2**53 - 1)
        first[leg + 1] = len(positions)
    return np.array(positions), first, fingerprints
