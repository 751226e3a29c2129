import multiprocessing
import signal

from l2f_ros.studies.campaign.local import run_locally
from l2f_ros.studies.campaign.measures import CRASHED


def test_a_job_that_kills_every_worker_costs_only_itself():
    jobs = iter([(0, 0), (1, signal.SIGKILL), (2, 0)])  # Signal 0 does nothing.
    results = dict(run_locally(jobs, 1, task=signal.raise_signal))
    assert results[0] is results[2] is None
    assert results[1]["outcome"] == CRASHED
    assert not multiprocessing.active_children()
