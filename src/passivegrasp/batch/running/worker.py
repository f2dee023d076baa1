"""What runs on a Dask worker."""

import gc
import pickle
import threading
import time
from collections import OrderedDict
from functools import cache, partial
from typing import Any, NamedTuple

from passivegrasp.batch.sources.records import Recipe
from passivegrasp.model.errors import InputError
from passivegrasp.version import __version__

RETURN_AFTER_SECONDS = 2.0  # then the rest of a task goes back, so that hard grasps hold up no others
MODEL_BYTES = 2**27  # of pickled hands and meshes, kept by the client and by each worker

_models: OrderedDict[str, tuple[Any, int]] = OrderedDict()
_loading = threading.Lock()


class Job(NamedTuple):
    """A grasp to label, and the fingerprints of the models that it needs."""

    recipe: Recipe
    models: list[str]


def label_jobs(version: str, work: bytes, pickled_models: dict[str, bytes]) -> bytes:
    """Return the pickled rows of the first jobs: at least one, and all if they are quick."""
    if version != __version__:
        raise InputError(
            f"a worker has passivegrasp {__version__}; install {version} there, as on the client"
        )
    with _loading:  # import and compile before any grasp's clock starts
        from passivegrasp.batch.running.row import label_row

        _warm_up(posed=bool(pickled_models))
    questions, jobs = pickle.loads(work)
    deadline = time.perf_counter() + RETURN_AFTER_SECONDS
    rows = []
    for job in jobs:
        with _loading:
            models = [_loaded(key, pickled_models[key]) for key in job.models]
        rows.append(label_row(partial(job.recipe.build, models, meshes=False), questions))
        if time.perf_counter() > deadline:
            break
    return pickle.dumps(rows)


def forget_oldest(models: OrderedDict[str, tuple[Any, int]]) -> None:
    """Keep models, each given with its size, within `MODEL_BYTES`. A hand and an object always stay."""
    while len(models) > 2 and sum(size for _, size in models.values()) > MODEL_BYTES:
        models.popitem(last=False)


def _loaded(key: str, data: bytes) -> Any:
    if key not in _models:
        _models[key] = pickle.loads(data), len(data)
        forget_oldest(_models)
    _models.move_to_end(key)
    return _models[key][0]


@cache
def _warm_up(*, posed: bool) -> None:
    from passivegrasp.engines.tree import warm_up

    warm_up()
    if posed:
        from passivegrasp.files.scene_file import load_scene
        from passivegrasp.files.shipped import shipped_scenes
        from passivegrasp.queries.hold import hold
        from passivegrasp.scenes.importing.report import warm_up as warm_up_imports

        warm_up_imports()
        hold(load_scene(shipped_scenes()["servo_hand"]), (0, 0, -1))
    gc.freeze()  # each search for garbage among Numba's objects would take as long as a grasp
