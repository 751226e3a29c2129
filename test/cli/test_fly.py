import json
import os
import signal
import subprocess
import sys
import time

import pytest

from l2f_ros.bags.flight import FlightBag
from l2f_ros.cli.main import main
from l2f_ros.modeling.model_file import write_model
from l2f_ros.scenario import load_scenario

NAME = "<b>mine</b> $x^{$"
SHORT = ["--in-process", "--duration", "2"]


def summary_in(folder):
    return json.loads((folder / "summary.json").read_text())


def assert_whole(folder):
    assert FlightBag(folder).outcome.result == summary_in(folder)["outcome"]
    assert (folder / "report.html").read_text().endswith("</html>\n")


@pytest.fixture(scope="module")
def flown(tmp_path_factory):
    out = tmp_path_factory.mktemp("fly") / "first"
    arguments = ["--seed", "3", "--set", f"name='{NAME}'", "--out", str(out)]
    assert main(["fly", "pitch-unstable-16", *SHORT, *arguments]) == 0
    return out


def test_a_flight_leaves_a_bag_a_summary_and_a_report(flown):
    assert_whole(flown)
    summary, page = summary_in(flown), (flown / "report.html").read_text()
    assert (summary["format"], summary["seed"], summary["duration"]) == (1, 3, 2)
    assert summary["derivatives"]["Cm"]["alpha"]["sigma"] > 0
    assert summary["plant"]["static_margin"] == pytest.approx(-0.164)
    assert page.count("data:image/png") >= 7
    assert "estimates" in page
    assert "<b>" not in page


def test_an_earlier_flight_is_never_overwritten(flown, capsys):
    before = (flown / "summary.json").read_bytes()
    assert main(["fly", "nominal", *SHORT, "--out", str(flown)]) == 2
    assert main(["report", str(flown), "--out", str(flown)]) == 2
    assert capsys.readouterr().err.count("never overwritten") == 2
    assert (flown / "summary.json").read_bytes() == before


@pytest.mark.usefixtures("no_figures")
def test_the_bag_alone_gives_the_same_summary(flown):
    assert main(["report", str(flown / "bag")]) == 0
    (rebuilt,) = flown.glob("bag-report-*")
    assert summary_in(rebuilt) == summary_in(flown)


@pytest.mark.usefixtures("no_figures")
def test_replay_says_identical_or_names_the_first_difference(flown, tmp_path, capsys):
    assert main(["replay", str(flown)]) == 0
    assert "Bit-identical" in capsys.readouterr().out
    assert main(["replay", str(flown), "--set", "aircraft.mass=30", "--out", str(tmp_path)]) == 1
    printed = capsys.readouterr().out
    assert "open loop" in printed
    assert "First difference at frame" in printed
    assert summary_in(tmp_path)["derivatives"]["CZ"] != summary_in(flown)["derivatives"]["CZ"]
    assert "open loop" in (tmp_path / "report.html").read_text()


@pytest.mark.usefixtures("no_figures")
def test_a_lost_aircraft_exits_with_1_and_leaves_all_three(tmp_path):
    hopeless = ["--set", "plant.static_margin=-0.6", "--set", "plant.delay=0.5"]
    assert main(["fly", "nominal", "--in-process", *hopeless, "--out", str(tmp_path)]) == 1
    assert summary_in(tmp_path)["outcome"] in ("lost", "handed back")
    assert "Protection acted" in (tmp_path / "report.html").read_text()
    assert_whole(tmp_path)


@pytest.mark.usefixtures("no_figures")
def test_without_ros_it_flies_in_process_and_says_so(flown, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("l2f_ros.ros.graph.ros_available", lambda: False)
    monkeypatch.chdir(tmp_path)
    learned = FlightBag(flown).record()
    write_model(tmp_path / "model.json", learned.model, learned.scenario.aircraft)

    assert main(["fly", "nominal", "--duration", "0.1", "--prior", "model.json"]) == 0

    assert "runs in-process" in capsys.readouterr().err
    (folder,) = tmp_path.glob("flights/nominal-*")
    assert FlightBag(folder).scenario.modeling.prior != load_scenario("nominal").modeling.prior


@pytest.mark.usefixtures("no_figures")
def test_a_stock_model_is_flown_at_the_airspeed_asked_for(tmp_path):
    stock = ["--jsbsim", "c172p", "--airspeed", "50"]
    assert main(["fly", "nominal", *SHORT, *stock, "--out", str(tmp_path)]) == 0
    assert summary_in(tmp_path)["engagements"][0]["airspeed"] == pytest.approx(50, abs=2)


@pytest.mark.usefixtures("no_figures")
def test_a_flight_that_is_not_what_it_seems_says_so(tmp_path, capsys):
    changes = ["--set", "supervisor.mode=safety", "--set", "aircraft.name=mine"]
    assert main(["fly", "nominal", *SHORT, *changes, "--out", str(tmp_path)]) == 0
    printed = capsys.readouterr()
    assert "never engaged" in printed.out
    assert "the simulated airframe is E1's" in printed.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--seed", "-1"], "--seed: seed"),
        (["--duration", "nan"], "--duration: duration"),
        (["--airspeed", "500"], "--airspeed: guidance.airspeed"),
        (["--namespace", "1 uav"], "--namespace: '1 uav' should be a short ROS name"),
        (["--prior", "absent.json"], "absent.json"),
        (["--set", "l1.enabld=false"], "did you mean 'enabled'"),
        (["--set", "plant.servos.reversed=[flap]"], "no effector 'flap'"),
    ],
)
def test_bad_input_is_refused_and_leaves_nothing(tmp_path, capsys, arguments, message):
    assert main(["fly", "nominal", *SHORT, *arguments, "--out", str(tmp_path / "out")]) == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


@pytest.mark.usefixtures("no_figures")
def test_a_namespace_holds_every_topic_but_tf_and_the_flight_replays(tmp_path):
    assert main(["fly", "nominal", *SHORT, "--namespace", "a/uav1", "--out", str(tmp_path)]) == 0
    bag = FlightBag(tmp_path)
    assert [name for name in bag.reader.topics if not name.startswith("/a/uav1/")] == ["/tf"]
    assert b"a/uav1/base_link" in bag.reader.first["/tf"][2]
    assert main(["replay", str(tmp_path), "--namespace", "a/uav1"]) == 0


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGHUP])
def test_an_interrupt_leaves_all_three(tmp_path, ending):
    command = [sys.executable, "-m", "l2f_ros", "fly", "nominal", "--in-process", "--realtime"]
    with subprocess.Popen(
        [*command, "--out", tmp_path],
        stdout=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL),  # whatever ran the tests
    ) as process:
        while process.poll() is None and not (tmp_path / "bag/metadata.yaml").exists():
            time.sleep(0.05)
        process.send_signal(ending)
        assert b"Interrupted after" in process.stdout.read()
    assert process.returncode == 130
    assert_whole(tmp_path)


@pytest.mark.usefixtures("no_figures")
def test_a_closed_pipe_loses_nothing(tmp_path, monkeypatch):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "w") as pipe, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", pipe)
        patch.setattr(sys, "stderr", pipe)
        assert main(["fly", "nominal", *SHORT, "--out", str(tmp_path)]) == 141
    assert summary_in(tmp_path)["duration"] == 2
    assert_whole(tmp_path)


@pytest.mark.usefixtures("no_figures")
def test_a_flight_whose_bag_fills_the_disk_is_no_success(tmp_path, file_size_limit):
    with file_size_limit(200_000):
        assert main(["fly", "nominal", *SHORT, "--out", str(tmp_path)]) == 1
    summary = summary_in(tmp_path)
    assert summary["outcome"] == "unfinished"
    assert summary["reason"].startswith("the bag cannot be written")


def test_a_flight_that_could_write_nothing_does_not_block_another_try(tmp_path, file_size_limit):
    with file_size_limit(20_000):
        assert main(["fly", "nominal", *SHORT, "--out", str(tmp_path)]) == 2
    assert not list(tmp_path.iterdir())
