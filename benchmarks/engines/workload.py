"""The queries of the benchmark, in groups of one kind and one number of contacts."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from benchmarks.queries import CASES, KINDS, Query, random_query, reference_grasp, reference_queries
from benchmarks.random_grasps import enveloping_grasp

Group = tuple[str, int]  # the kind of query and the number of contacts

SMALL = range(3, 7)  # numbers of contacts on which the baselines run
LARGE = range(7, 13)
HUGE = 20
SHARES = (0.5, 0.95, 1.05, 2.0)  # of a ray's limit
SEARCH_SECONDS = 2.0


def hand_queries(seed: int, directions: int) -> dict[Group, list[Query]]:
    """Return the hands' reference cases, and fresh queries of each kind on each of their grasps.

    Reference and fresh queries alternate in a seeded order, so the head of a group is a fair sample.
    """
    rng = np.random.default_rng(seed)
    reference: dict[Group, list[Query]] = defaultdict(list)
    fresh: dict[Group, list[Query]] = defaultdict(list)
    for query, _ in reference_queries("hands"):
        reference[query.kind, query.contacts].append(query)
    names = sorted(path.stem for hand in ("allegro", "barrett") for path in CASES.glob(f"grasps/{hand}_*"))
    for grasp in map(reference_grasp, names):
        for kind in KINDS.values():
            if kind != "optimal_commands" or len(grasp.contacts) in SMALL:
                fresh[kind, len(grasp.contacts)] += [
                    random_query(kind, grasp, rng) for _ in range(directions)
                ]
    groups = {}
    for group in sorted(fresh):
        lists = (fresh[group], reference[group])
        turns = [
            (turn, q)
            for queries in lists
            for turn, q in zip(rng.permutation(len(queries)), queries, strict=True)
        ]
        groups[group] = [query for _, query in sorted(turns, key=lambda pair: pair[0])]
    return groups


def huge_checks(seed: int, rays: int) -> list[Query]:
    """Return checks on 20-contact grasps, at shares of the largest load that a short search shows to hold.

    Where that search stops short of the true limit, a load may lie nearer to it than 5 %, which only
    makes the check harder. Rays that hold up to the cap, or hold nothing, have no limit and are passed over.
    """
    rng = np.random.default_rng([seed, HUGE])
    checks: list[Query] = []
    for attempt in range(50 * rays):
        if len(checks) == rays * len(SHARES):
            break
        ray = random_query("max_load", enveloping_grasp(rng, HUGE, f"enveloping{seed}_{attempt}"), rng)
        result = ray.ask(time_limit=SEARCH_SECONDS)
        if result.lower and result.status != "at_cap":
            checks += [replace(ray, kind="check", load=share * result.lower * ray.load) for share in SHARES]
    return checks


def long_query(check: Query) -> Query:
    """Return the search for the largest load along the ray of a hard check."""
    return replace(check, kind="max_load", load=check.load / np.linalg.norm(check.load[:3]))
