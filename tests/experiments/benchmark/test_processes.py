import subprocess
import sys

from hubenv_experiments.benchmark.processes import on_processes

OWNER = """
from hubenv_experiments.benchmark.processes import on_processes
list(on_processes(exec, ["import time; print('working', flush=True); time.sleep(60)"], 1))
"""


def test_a_process_that_dies_loses_only_its_own_job():
    jobs = ["1 + 1", "__import__('os')._exit(7)", "2 + 2"]
    first, (_, why), last = on_processes(eval, jobs, 1)
    assert (first, last) == (("1 + 1", 2), ("2 + 2", 4))
    assert "exit code 7" in why


def test_workers_end_when_their_owner_is_killed():
    with subprocess.Popen([sys.executable, "-c", OWNER], stderr=subprocess.PIPE) as owner:
        assert owner.stderr.readline().strip() == b"working"
        owner.kill()
        # The pipe closes only once the worker, which shares it, has ended too.
        assert owner.communicate(timeout=20) == (None, b"")
