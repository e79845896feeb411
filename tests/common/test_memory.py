"""The memory guard sees every limit that the process is under."""

import subprocess
import sys

import psutil
import pytest

import pl_penalty as pp
from pl_penalty.common import memory

GB = 10**9


def under(monkeypatch, folder, memberships, files):
    """The memory that is available to a member of these made-up control groups."""
    for name, text in {"memberships": memberships, **files}.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(f"{text}\n")
    monkeypatch.setattr(memory, "_MEMBERSHIPS", folder / "memberships")
    monkeypatch.setattr(memory, "_CGROUPS", folder)
    return memory.available_memory()


@pytest.mark.parametrize(
    ("memberships", "files"),
    [
        ("0::/", {"memory.max": 101 * GB, "memory.stat": f"anon {100 * GB}\nfile {GB}"}),
        (
            "0::/slurm/job_7/step_0",
            {
                "slurm/job_7/step_0/memory.max": "max",
                "slurm/job_7/memory.max": 101 * GB,
                "slurm/job_7/memory.stat": f"anon {99 * GB}\nshmem {GB}",
                "slurm/memory.max": 500 * GB,
                "slurm/job_8/memory.max": 1,
            },
        ),
        (
            "5:cpu,cpuacct:/other\n4:memory:/slurm/job_7/step_0",
            {
                "memory/slurm/job_7/step_0/memory.limit_in_bytes": 2**63 - 4096,
                "memory/slurm/job_7/memory.limit_in_bytes": 101 * GB,
                "memory/slurm/job_7/memory.stat": f"rss 0\ntotal_rss {100 * GB}",
            },
        ),
        (
            "4:memory:/docker/hidden",
            {
                "memory/memory.limit_in_bytes": 101 * GB,
                "memory/memory.stat": f"total_rss {100 * GB}",
            },
        ),
    ],
    ids=["version 2", "nested", "version 1, nested", "version 1, in a container"],
)
def test_a_control_group_leaves_its_limit_less_what_it_uses(
    monkeypatch, tmp_path, memberships, files
):
    assert under(monkeypatch, tmp_path, memberships, files) == GB
    with pytest.raises(pp.TooLargeError, match="needs 2 GB of memory, and 1 GB is available"):
        memory.require_memory(2 * GB, "This")


def test_a_group_without_statistics_counts_this_process(monkeypatch, tmp_path):
    limit = psutil.Process().memory_info().rss + GB
    left = under(monkeypatch, tmp_path, "0::/", {"memory.max": limit})
    assert left == pytest.approx(GB, rel=0.05)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not enforce it")
@pytest.mark.parametrize(("kind", "used"), [("RLIMIT_AS", "vms"), ("RLIMIT_DATA", "data")])
def test_a_limit_on_the_process_gives_a_refusal_and_no_raw_error(kind, used):
    script = f"""
import psutil, resource, pl_penalty as pp
plan = pp.plan(pp.heat(pp.Grid((24, 24)), 1, 0.01, boundary=pp.Dirichlet("walls")), blocks="dense")
limit = psutil.Process().memory_info().{used} + 300_000_000
resource.setrlimit(resource.{kind}, (limit, resource.getrlimit(resource.{kind})[1]))
plan.run()
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "TooLargeError" in run.stderr.splitlines()[-1]
