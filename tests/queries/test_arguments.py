import math

import pytest

import passivegrasp as pg

UP = [0, 1, 0]


@pytest.mark.parametrize(
    ("query", "arguments", "options", "message"),
    [
        (pg.check, [[0, 1]], {}, "wrench must be a list of 3 or 6 numbers"),
        (pg.check, [[0, math.nan, 0]], {}, "wrench must be a finite number"),
        (pg.check, [["0", 1, 0]], {}, "wrench must be a number"),
        (pg.check, [UP], {"normal_uncertainty_deg": -1}, "normal_uncertainty_deg must not be negative"),
        (pg.check, [UP], {"normal_uncertainty_deg": 90}, "below 90"),
        (pg.check, [UP], {"time_limit": 0}, "time_limit must be above zero"),
        (pg.check, [UP], {"threads": 0}, "threads must be a whole number"),
        (pg.check, [UP], {"engine": "papre"}, "Did you mean 'paper'"),
        (pg.max_load, [[0, 0, 0]], {}, "direction is zero"),
        (pg.max_load, [UP], {"cap": math.inf}, "cap must be a finite number"),
        (pg.safe_load, [UP], {"tolerance": 0}, "tolerance must be at least"),
        (pg.optimal_commands, [UP], {"actuators": ["left_proximl"]}, "Did you mean 'left_proximal'"),
        (pg.optimal_commands, [UP], {"actuators": ["left_distal"]}, "has no direction"),
        (pg.task_commands, [[]], {}, "wrenches is empty"),
        (pg.task_commands, [UP], {}, r"wrenches\[0\] must be a list"),
        (pg.task_commands, [[UP]], {"objective": "max"}, "Choose from: 'peak', 'sum'"),
        (pg.task_commands, [[UP]], {"tied": ["left_proximal"]}, "list of lists"),
        (pg.solve, [], {"torques": {"thumb": 1}}, "torques.*unknown joint 'thumb'"),
        (pg.solve, [], {"maximize": pg.Linear(normal_force={"tip": 1})}, "unknown contact 'tip'"),
    ],
)
def test_a_bad_argument_is_named(query, arguments, options, message):
    with pytest.raises(pg.InputError, match=message):
        query(pg.example("package"), *arguments, **options)


def test_a_path_is_not_a_grasp():
    with pytest.raises(pg.InputError, match=r"load\(path\)"):
        pg.check("package.json", UP)


def test_a_check_is_not_a_truth_value():
    with pytest.raises(TypeError, match="compare its status"):
        bool(pg.check(pg.example("package"), [0, 2.5, 0]))
