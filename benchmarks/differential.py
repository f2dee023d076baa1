"""Put seeded random queries to both engines, and list every disagreement."""

import argparse
import json
import sys
from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import passivegrasp as pg
from benchmarks import pages
from benchmarks.agreement import AGREE, CONTRADICTION, LOOSE, UNDECIDED, compare, refutes
from benchmarks.queries import KINDS, Query
from benchmarks.random_grasps import small_grasp
from passivegrasp.engines.outcome import OUT_OF_TIME
from passivegrasp.engines.paper import MOST_SECTORS
from passivegrasp.model.kinematics import grasp_map
from passivegrasp.model.tables import LAW_TOLERANCE
from passivegrasp.text.atomic import write_text

FINER = "agree when finer"
VERDICTS = (AGREE, FINER, UNDECIDED, LOOSE, CONTRADICTION)


class Trial(NamedTuple):
    """Both engines' results for one query."""

    verdict: str
    fast: Any
    paper: Any


def seeded_query(seed: int) -> Query:
    """Return a query on 2 to 4 contacts. Its load is one that the contacts could balance."""
    rng = np.random.default_rng(seed)
    grasp = small_grasp(rng, rng.choice([2, 3, 3, 3, 4]), f"seed{seed}")
    load = grasp_map(grasp) @ rng.normal(size=3 * len(grasp.contacts))
    load /= grasp._tables.force_of(load)
    kind = list(KINDS.values())[seed % len(KINDS)]
    if kind != "max_load":
        load *= 3 * 30 ** -rng.random()
    return Query(kind, grasp, load, float(rng.choice([0.0, 0.0, 2.5, 5.0])), cap=20.0)


def trial(query: Query, solver: str | None, time_limit: float) -> Trial:
    """Ask both engines. A relaxation that admits too much is refined further before it is believed."""
    fast = query.ask(time_limit=time_limit)
    first = _judge(query, fast, query.ask(engine=pg.PaperEngine(solver=solver), time_limit=time_limit))
    if first.verdict != LOOSE:
        return first
    finest = pg.PaperEngine(solver=solver, sectors=MOST_SECTORS)
    second = _judge(query, fast, query.ask(engine=finest, time_limit=time_limit))
    return second._replace(verdict={AGREE: FINER, UNDECIDED: LOOSE}.get(second.verdict, second.verdict))


def _judge(query: Query, fast: Any, paper: Any) -> Trial:
    shown = [result.equilibrium for result in (fast, paper) if result.equilibrium is not None]
    broken = any(max(equilibrium.residuals().values()) > LAW_TOLERANCE for equilibrium in shown)
    if broken or refutes(query, fast, paper) or refutes(query, paper, fast):
        return Trial(CONTRADICTION, fast, paper)
    if paper.reason == OUT_OF_TIME or paper.relaxed["feasible"] is None:
        return Trial(UNDECIDED, fast, paper)
    return Trial(compare(query, fast, paper.relaxed["feasible"], paper.relaxed["value"]), fast, paper)


def _save(folder: Path, query: Query, found: Trial) -> None:
    pg.save(query.grasp, folder / f"{query.grasp.name}.json")
    for engine, result in (("fast", found.fast), ("paper", found.paper)):
        write_text(folder / f"{query.grasp.name}.{engine}.json", json.dumps(result.to_dict()))


def main() -> int:
    """Run the comparison; the exit status is 1 if a disagreement is left."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.differential", description=__doc__)
    parser.add_argument("--queries", type=int, default=300)
    parser.add_argument("--seed", type=int, default=0, help="of the first query; each has the next")
    parser.add_argument("--solver", choices=["gurobi", "scip"])
    parser.add_argument("--time-limit", type=float, default=20.0, help="seconds for each engine and query")
    parser.add_argument("--save", type=Path, metavar="FOLDER", help="keep every grasp and both results")
    parser.add_argument("--write", action="store_true", help="rewrite the table in docs/benchmarks.md")
    options = parser.parse_args()
    counts: dict[str, Counter[str]] = {kind: Counter() for kind in KINDS.values()}
    for seed in range(options.seed, options.seed + options.queries):
        query = seeded_query(seed)
        found = trial(query, options.solver, options.time_limit)
        counts[query.kind].update([found.verdict, "queries"])
        counts[query.kind]["held"] += found.fast.equilibrium is not None
        counts[query.kind]["paper unknown"] += found.paper.status == "unknown"
        if found.verdict != AGREE or found.paper.status == "unknown":
            print(
                f"{found.verdict}: {query}\n  {found.fast}\n  {found.paper} {found.paper.relaxed}", flush=True
            )
        if options.save:
            _save(options.save, query, found)
    columns = ["queries", "held", *VERDICTS, "paper unknown"]
    rows = [[f"`{kind}`", *(count[key] for key in columns)] for kind, count in counts.items()]
    summary = pages.table(["query", *columns], rows)
    print(summary)
    if options.write:
        source = pages.provenance(pages.command(parser, options, "make differential", "save", "write"))
        pages.rewrite(pages.DOCS / "benchmarks.md", {"differential": f"{summary}\n\n{source}"})
    return int(any(count[LOOSE] + count[CONTRADICTION] for count in counts.values()))


if __name__ == "__main__":
    sys.exit(main())
