"""Time each kind of question in a fresh process, with an empty cache and then a full one."""

import os
import subprocess
import sys
import time
from argparse import ArgumentParser
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks import pages
from benchmarks.queries import CASES

GRASP = f"pg.parse_grasp(open({str(CASES / 'imported' / 'allegro_box_3.json')!r}).read(), warn=False)"
QUESTIONS = {
    "`check` of a load that holds": "assert pg.check(pg.example('package'), [0, 0.1, 0]).status == 'stable'",
    "`check` of a load that fails": "assert pg.check(pg.example('package'), [0, 99, 0]).status == 'unstable'",
    "`safe_load` of an imported grasp": f"pg.safe_load({GRASP}, [0, 1, 0])",
    "`hold` of a grasp": "pg.hold(pg.example('package'), [0, 1, 0])",
    "`hold` in a scene": "pg.hold(pg.load_scene('servo_hand'), [0, 0, -1])",
}


def main() -> None:
    parser = ArgumentParser(prog="python -m benchmarks.first_use", description=__doc__)
    parser.add_argument("--runs", type=int, default=3)
    options = parser.parse_args()
    runs = [[first_and_later(code) for code in QUESTIONS.values()] for _ in range(options.runs)]
    rows = [
        [name, *(pages.duration(median(times)) for times in zip(*pairs, strict=True))]
        for name, *pairs in zip(QUESTIONS, *runs, strict=True)
    ]
    print(text := pages.table(["question", "first process", "later processes"], rows))
    method = pages.provenance(pages.command(parser, options, "make bench"), "numba")
    pages.rewrite(
        pages.DOCS / "benchmarks.md", {"first-use": f"{text}\n\nMedians of {options.runs} runs. {method}"}
    )


def first_and_later(code: str) -> list[float]:
    """Return the seconds from start to exit of two processes that share a new cache."""
    command, times = [sys.executable, "-c", f"import passivegrasp as pg; {code}"], []
    with TemporaryDirectory() as cache:
        for _ in range(2):
            began = time.perf_counter()
            subprocess.run(command, env=os.environ | {"NUMBA_CACHE_DIR": cache}, check=True)
            times.append(time.perf_counter() - began)
    return times


if __name__ == "__main__":
    main()
