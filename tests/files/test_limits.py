"""Input past the stated limits is refused clearly, under a cap on memory and CPU time."""

import json
import os
import subprocess
import sys
import zipfile

import pytest

import passivegrasp as pg
from passivegrasp.files import parse_grasp

resource = pytest.importorskip("resource")

HEAD = "format: passivegrasp/1\ncontacts: []\n"
ALIASES = "a0: &a0 [x, x]\n" + "".join(f"a{i}: &a{i} [{f'*a{i - 1}, ' * 9}]\n" for i in range(1, 20))
MERGES = "a0: &a0 {x: 1}\n" + "".join(f"a{i}: &a{i} {{<<: [{f'*a{i - 1}, ' * 9}]}}\n" for i in range(1, 14))
CHAIN = "a0: &a0 []\n" + "".join(f"a{i}: &a{i} [*a{i - 1}]\n" for i in range(1, 5000))
MANY = json.dumps({"format": "passivegrasp/1", "contacts": [{}] * 400_000})

TOO_MUCH = {
    "aliases.yaml": (HEAD + ALIASES, "limit of 200,000 values"),
    "merges.yaml": (HEAD + MERGES, "limit of 200,000 values"),
    "chain.yaml": (HEAD + CHAIN, "limit of 32 levels"),
    "deep.yaml": ("a: " + "[" * 500_000, "limit of 32 levels"),
    "deep.json": ("[" * 500_000, "limit of 32 levels"),
    "digits.json": ('{"mass": ' + "1" * 500_000 + "}", "thousands of digits"),
    "many.json": (MANY, "400000 is more than the limit of 200"),
    "large.json": (" " * 3_000_000 + "{}", "limit of 2 MiB"),
    "large.yaml": (HEAD + "#" * 1_500_000, "limit of 1 MiB"),
}

READ_EACH = """
import sys, warnings
import passivegrasp as pg
warnings.simplefilter("error")
for path in sys.argv[1:]:
    try:
        print("read", pg.load(path))
    except (pg.InputError, pg.GraspWarning) as error:
        print(str(error).replace("\\n", " "))
"""


def cap():
    resource.setrlimit(resource.RLIMIT_AS, (600 * 2**20,) * 2)
    resource.setrlimit(resource.RLIMIT_CPU, (20, 20))


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/zero and RLIMIT_AS")
def test_refused_under_a_cap(written):
    expected = {written(name, content): message for name, (content, message) in TOO_MUCH.items()}
    expected["/dev/zero"] = "limit of 2 MiB"
    packed = written("packed.yaml", HEAD + "meshes: packed.npz")
    with (
        zipfile.ZipFile(packed.with_suffix(".npz"), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("format.npy", "w") as member,
    ):
        for _ in range(257):
            member.write(bytes(2**20))
    expected[packed] = "limit of 256 MiB"
    run = subprocess.run(
        [sys.executable, "-c", READ_EACH, *expected],
        preexec_fn=cap,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
        check=True,
    )
    for line, message in zip(run.stdout.splitlines(), expected.values(), strict=True):
        assert message in line


def test_the_most_contacts_and_joints_are_read_and_one_more_is_not(pinch):
    joint, contact = pinch["joints"][0] | {"torque": 0}, pinch["contacts"][0]
    joints = [joint | {"name": f"j{i}", "parent": f"j{i - 1}" if i else None} for i in range(201)]
    contacts = [contact | {"name": f"c{i}", "joint": "j199"} for i in range(201)]
    largest = pinch | {"joints": joints[:200], "contacts": contacts[:200]}
    assert len(parse_grasp(json.dumps(largest)).contacts) == 200
    for key, parts in (("joints", joints), ("contacts", contacts)):
        with pytest.raises(pg.InputError, match=f"{key}: 201 is more than the limit of 200"):
            parse_grasp(largest | {key: parts})
