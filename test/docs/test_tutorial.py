"""The tutorial's commands, as it prints them.

Flights run in-process, and no report is drawn: the tests of each command cover those.
"""

import json
import re
import shlex
from pathlib import Path

from l2f_ros.cli.main import main
from l2f_ros.reports.page import Page

PAGE = (Path(__file__).parents[2] / "docs" / "tutorial.md").read_text("utf-8")
REPORTS = (
    "reports.flight.flight_page",
    "reports.identification.identification_page",
    "cli.tune.tuning_page",
)


def test_every_step_does_what_the_page_says(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name in REPORTS:
        monkeypatch.setattr(f"l2f_ros.{name}", lambda *_: Page("No report"))
    said = {}
    for line in re.findall(r"^l2f (.*)", PAGE, re.MULTILINE):
        words = shlex.split(line)
        assert main(words + ["--in-process"] * (words[0] == "fly")) == 0, line
        said[words[-1]] = capsys.readouterr().out

    assert all("is an estimate" in said[step] for step in ("observe", "excite", "control"))
    assert "sent nothing" in said["observe"]
    assert "good enough to tune on" in said["excite"]
    assert all(f"FW_{axis}R_P" in Path("gains/tuned.params").read_text() for axis in "RP")
    for folder in ("copy", "control"):
        summary = json.loads(Path(folder, "summary.json").read_text())
        assert summary["engagements"]
        assert summary["derivatives"]["Cm"]["alpha"]["value"] < 0
