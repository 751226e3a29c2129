"""Every message that the page lists is one that the product can give."""

import ast
import re
from pathlib import Path

ROOT = Path(__file__).parents[2]


def spoken_text():
    """The strings of the live source, less docstrings, and the autopilot's script."""
    for file in (ROOT / "l2f_ros").rglob("*.py"):
        if "_retired" not in file.parts:
            nodes = list(ast.walk(ast.parse(file.read_text("utf-8"))))
            docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
            for node in nodes:
                if isinstance(node, ast.Constant) and node not in docstrings:
                    yield str(node.value)
    yield (ROOT / "config" / "ardupilot" / "l2f.lua").read_text("utf-8")


def test_every_message_is_in_the_source():
    page = (ROOT / "docs" / "troubleshooting.md").read_text("utf-8")
    cells = re.findall(r"^\| (`.*?) \|", page, re.MULTILINE)
    messages = [message for cell in cells for message in re.findall("`(.*?)`", cell)]
    source = "\n".join(spoken_text())
    assert messages
    assert [m for m in messages if not all(part in source for part in m.split("…"))] == []
