"""The memory that a dense matrix may take."""

import pytest

from igabem_petsc.errors import InputError
from igabem_petsc.parallel import memory
from igabem_petsc.parallel.communicator import Communicator


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({}, 8_192_000),
        (
            {
                "proc/self/cgroup": "0::/job/step\n",
                "sys/fs/cgroup/job/step/memory.max": "max\n",
                "sys/fs/cgroup/job/memory.max": "5000000\n",
                "sys/fs/cgroup/job/memory.current": "3000000\n",
                "sys/fs/cgroup/job/memory.stat": "active_file 7\ninactive_file 1000000\n",
            },
            3_000_000,
        ),
        (
            {  # a container sees its own group at the top of the tree
                "proc/self/cgroup": "5:cpu:/other\n4:memory:/docker/abc\n",
                "sys/fs/cgroup/memory/memory.limit_in_bytes": "2000000\n",
                "sys/fs/cgroup/memory/memory.usage_in_bytes": "500000\n",
            },
            1_500_000,
        ),
    ],
)
def test_available_memory_respects_control_groups(tmp_path, files, expected):
    for name, text in (files | {"proc/meminfo": "MemFree: 1 kB\nMemAvailable:  8000 kB\n"}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert memory.node_memory(tmp_path) == expected


class Cluster(Communicator):
    """Four ranks with equal needs, on the given nodes."""

    size = 4

    def __init__(self, nodes):
        self.nodes = nodes

    def allgather(self, item):
        return [(node, *item[1:]) for node in self.nodes]


def test_ranks_on_one_node_share_its_memory(monkeypatch):
    monkeypatch.setattr(memory, "node_memory", lambda: 0.5e9)
    memory.check_dense_fits((10_000, 10_000), Cluster("aabb"))
    with pytest.raises(InputError, match="0.60 GB on one node, where 0.50 GB"):
        memory.check_dense_fits((10_000, 10_000), Cluster("abbb"))


LACKING = """
import sys
from mpi4py import MPI
import igabem_petsc as ig
from igabem_petsc.parallel import memory
from igabem_petsc.system import equations

def full(*_, **__):
    raise MemoryError

memory._PATIENCE = 1.0
rank, working = MPI.COMM_WORLD.rank, equations.layer_values
for lacking in (0, 1), (1,):
    equations.layer_values = full if rank in lacking else working
    try:
        ig.logarithmic_capacity(ig.circle())
    except ig.InputError:
        print(f"caught with {len(lacking)} lacking", flush=True)
    MPI.COMM_WORLD.Barrier()
"""


def test_a_lack_of_memory_is_raised_on_all_ranks_or_ends_the_run(mpiexec):
    run = mpiexec(2, "-c", LACKING, check=False, timeout=30)
    assert run.stdout.count("caught with 2 lacking") == 2
    assert "caught with 1" not in run.stdout
    assert run.returncode == 2 and "on rank 1, the solve ran out of memory" in run.stderr
