import csv
import json
import multiprocessing
import shlex
import shutil
import socket
from contextlib import closing
from functools import partial

import pytest

from l2f_ros.cli.main import main
from l2f_ros.core.errors import InputError
from l2f_ros.studies.campaign.cluster import connect
from l2f_ros.studies.campaign.journal import Journal
from l2f_ros.studies.campaign.local import run_locally
from l2f_ros.studies.campaign.plan import load_plan
from l2f_ros.studies.campaign.run import fly_missing

CAMPAIGN = """
scenario: nominal
flights: 5
set: {duration: 3}
vary:
  plant.static_margin: {uniform: [-0.2, 0.1]}
  plant.inertia_scale.1: {normal: [1, 0.1]}
"""


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    path = tmp_path_factory.mktemp("campaign") / "small.yaml"
    path.write_text(CAMPAIGN)
    return path


@pytest.fixture(scope="module")
def finished(file):
    assert campaign(file, file.with_name("out"), "--workers", "1") == 0
    return file.with_name("out")


def campaign(file, folder, *options):
    return main(["campaign", str(file), "--out", str(folder), *options])


def table(folder):
    return (folder / "flights.csv").read_bytes()


def rows(folder):
    return list(csv.DictReader(table(folder).decode().splitlines()))


def test_it_writes_a_table_a_summary_and_a_report(finished):
    assert [row["flight"] for row in rows(finished)] == list("01234")
    assert len({row["peak_pitch_error"] for row in rows(finished)}) == 5
    summary = json.loads((finished / "summary.json").read_text())
    assert summary["success"]["count"] == 5
    assert "Where control is lost" in (finished / "report.html").read_text()


@pytest.mark.usefixtures("no_figures")
def test_it_resumes_after_an_interruption_in_mid_line(file, finished, tmp_path, capsys):
    lines = (finished / "journal.jsonl").read_text().splitlines(keepends=True)
    (tmp_path / "journal.jsonl").write_text("".join(lines[:3]) + lines[3][:40])
    assert campaign(file, tmp_path, "--workers", "2") == 0
    assert "2 of 5 flights are already" in capsys.readouterr().err
    assert table(tmp_path) == table(finished)
    assert len((tmp_path / "journal.jsonl").read_text().splitlines()) == len(lines) + 1


def test_a_killed_worker_changes_no_result(file, finished, tmp_path):
    plan, killed = load_plan(file), []

    def kill_once(_):
        if not killed:
            killed.extend(multiprocessing.active_children())
            killed[0].kill()

    with closing(Journal(tmp_path, plan)) as journal:
        fly_missing(plan, journal, partial(run_locally, workers=1), kill_once)
    assert killed[0].exitcode < 0
    assert (tmp_path / "journal.jsonl").read_text() == (finished / "journal.jsonl").read_text()


@pytest.mark.usefixtures("no_figures")
def test_a_dask_cluster_gives_the_same_table(file, finished, tmp_path):
    distributed = pytest.importorskip("distributed")
    anywhere_on_loopback = "127.0.0.1:0"
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=2,
        host="127.0.0.1",
        dashboard_address=anywhere_on_loopback,
        worker_dashboard_address=anywhere_on_loopback,
        local_directory=str(tmp_path / "dask"),
    ) as cluster:
        assert campaign(file, tmp_path, "--scheduler", cluster.scheduler_address) == 0
        assert cluster.scheduler.n_tasks == 5
    assert table(tmp_path) == table(finished)


def test_a_scheduler_that_is_not_there_is_named():
    pytest.importorskip("distributed")
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="no Dask scheduler answers"):
            connect(f"tcp://127.0.0.1:{unheard.getsockname()[1]}", patience=0.3)
    for malformed in ("", "nonsense://127.0.0.1:1", "127.0.0.1:x"):
        with pytest.raises(InputError, match="expected tcp://HOST:PORT"):
            connect(malformed)


@pytest.mark.usefixtures("no_figures")
def test_a_row_flies_again_by_number_and_by_its_command(
    file, finished, tmp_path, monkeypatch, capsys
):
    assert campaign(file, finished, "--row", "3") == 0
    assert "Equals its row" in capsys.readouterr().out
    row = rows(finished)[3]
    monkeypatch.chdir(finished)
    assert main([*shlex.split(row["command"])[1:], "--out", str(tmp_path)]) == 0
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["derivatives"]["Cm"]["alpha"]["value"] == float(row["Cm_alpha.value"])


@pytest.mark.usefixtures("no_figures")
def test_more_flights_extend_it_and_keep_the_earlier_table(file, finished, tmp_path):
    shutil.copytree(finished, tmp_path, dirs_exist_ok=True)
    assert campaign(file, tmp_path, "--flights", "6") == 0
    assert rows(tmp_path)[:5] == rows(finished)
    assert (tmp_path / "flights-1.csv").read_bytes() == table(finished)


def test_it_keeps_out_of_folders_that_are_not_its_own(file, finished, tmp_path, capsys):
    other = tmp_path / "other.yaml"
    other.write_text(CAMPAIGN + "seed: 2\n")
    assert campaign(other, finished) == 2
    assert "different seed" in capsys.readouterr().err
    (tmp_path / "report.html").write_text("mine")
    assert campaign(file, tmp_path) == 2
    assert "never overwritten" in capsys.readouterr().err
    with closing(Journal(finished, load_plan(file))):
        assert campaign(file, finished) == 2
    assert "another campaign is running" in capsys.readouterr().err
