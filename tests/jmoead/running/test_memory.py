import os

import pytest

from jmoead._memory import host_memory

resource = pytest.importorskip("resource")

V1 = "36 32 0:33 {} /sys/fs/cgroup/memory rw,relatime shared:9 - cgroup cgroup rw,memory\n"
V2 = "42 32 0:39 / /sys/fs/cgroup rw,relatime - cgroup2 cgroup2 rw\n"


def plant(root, files):
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(f"{text}")
    return root


@pytest.mark.parametrize(
    ("groups", "mounts", "limits"),
    [
        ("0::/", V2, {"memory.max": "5000\n"}),
        (
            "0::/slurm/job_1/task_0",
            V2,
            {
                "slurm/memory.max": 9000,
                "slurm/job_1/memory.max": 5000,
                "slurm/job_1/task_0/memory.max": "max",
                "slurm/job_2/memory.max": 10,
            },
        ),
        (
            "5:cpu:/other\n4:memory:/slurm/job_1/step_0\n0::/",
            V1.format("/"),
            {
                "memory/memory.limit_in_bytes": 2**63 - 4096,
                "memory/slurm/job_1/memory.limit_in_bytes": 5000,
                "memory/other/memory.limit_in_bytes": 10,
            },
        ),
        (
            "4:memory:/docker/abc/inner",
            V1.format("/docker/abc"),
            {"memory/memory.limit_in_bytes": 9000, "memory/inner/memory.limit_in_bytes": 5000},
        ),
    ],
    ids=["v2 container", "v2 Slurm", "v1 Slurm", "v1 nested in a container"],
)
def test_the_tightest_group_above_the_process_sets_the_limit(tmp_path, groups, mounts, limits):
    plant(tmp_path / "sys/fs/cgroup", limits)
    plant(tmp_path / "proc/self", {"cgroup": groups, "mountinfo": mounts})
    assert host_memory(tmp_path) == 5000


def test_ulimit_leaves_what_is_not_yet_mapped(tmp_path, monkeypatch):
    page, limits = os.sysconf("SC_PAGE_SIZE"), {}
    monkeypatch.setattr(
        resource, "getrlimit", lambda kind: (limits.get(kind, resource.RLIM_INFINITY),) * 2
    )
    plant(tmp_path, {"proc/self/statm": "700 50 10 1 0 300 0\n"})
    assert host_memory(tmp_path) == page * os.sysconf("SC_PHYS_PAGES")
    limits[resource.RLIMIT_AS] = 1000 * page
    assert host_memory(tmp_path) == 300 * page
    limits[resource.RLIMIT_DATA] = 400 * page
    assert host_memory(tmp_path) == 100 * page
