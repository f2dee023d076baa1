"""Run many seeded queries, list every wrong answer, and write the share of `unknown` into the manual."""

import sys
from argparse import ArgumentParser
from collections import defaultdict

from benchmarks import pages
from benchmarks.soundness.trials import FAMILIES, run_trial


def main() -> int:
    parser = ArgumentParser(prog="python -m benchmarks.soundness", description=__doc__)
    parser.add_argument("--queries", type=int, default=20_000)
    parser.add_argument(
        "--family", choices=FAMILIES, default="paper", help="the laws, or the kind of contacts"
    )
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--contacts", type=int, default=6, help="the most in one grasp")
    parser.add_argument("--time-limit", type=float, default=1.0)
    parser.add_argument("--write", action="store_true", help="rewrite the figures in docs/method.md")
    options = parser.parse_args()

    counts: dict[str, list[int]] = defaultdict(lambda: [0, 0, 0])
    longest = 0.0
    for seed in range(options.first_seed, options.first_seed + options.queries):
        trial = run_trial(seed, options.contacts, options.time_limit, options.family)
        unknown, longest = trial.result.status == "unknown", max(longest, trial.result.seconds)
        contacts = len(trial.known.grasp.contacts)
        for key in (trial.kind, "up to 4 contacts" if contacts <= 4 else "with more contacts", "all"):
            counts[key] = [a + b for a, b in zip(counts[key], (1, bool(trial.fault), unknown), strict=True)]
        if trial.fault or unknown:
            where = (
                f"seed {seed}: {trial.kind}, {len(trial.known.grasp.contacts)} {trial.known.shape} contacts"
            )
            print(
                "WRONG" if trial.fault else "unknown", where, trial.fault or trial.result.reason, flush=True
            )
    for key in ("up to 4 contacts", "with more contacts", "all"):
        counts |= {key: counts.pop(key)} if key in counts else {}
    rows = [(key, f"{n:,}", wrong, f"{unknown / n:.2%}") for key, (n, wrong, unknown) in counts.items()]
    print(pages.table(["query", "asked", "wrong", "unknown"], rows))
    print(f"The longest query took {longest:.2f} s.")
    _, asked, wrongs, share = rows[-1]
    text = f"{wrongs} of {asked} answers were wrong, and {share} unknown after {options.time_limit:g} s. "
    text += pages.provenance(pages.command(parser, options, parser.prog, "write"), "numba")
    print(text)
    if options.write:
        pages.rewrite(pages.DOCS / "method.md", {f"soundness {options.family}": text})
    return int(counts["all"][1] > 0)


if __name__ == "__main__":
    sys.exit(main())
