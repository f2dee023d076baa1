import math
import threading

import pytest

from passivegrasp.engines.outcome import Settings
from passivegrasp.engines.tree.runner import Runner


@pytest.mark.parametrize(("columns", "asked", "used"), [(40, 3, 3), (40, 16, 16), (800, 16, 1)])
def test_a_large_problem_gets_fewer_threads(columns, asked, used):
    together = threading.Barrier(used, timeout=60)

    def job(work):
        together.wait()
        return threading.get_ident()

    runner = Runner(columns, Settings(0.0, math.inf, threads=asked))
    threads = runner.all([job] * 48)
    runner.close()
    assert len(set(threads)) == used
