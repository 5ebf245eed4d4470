"""The examples in the docs run as they stand, in order, in a folder that holds docs/example.csv."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = [
    "README.md",
    *(f"docs/{name}.md" for name in ["tutorial", "guide", "designs", "batches", "outputs", "python", "r"]),
]


def blocks(text, language):
    return "".join(re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE))


@pytest.mark.parametrize("page", PAGES)
def test_the_examples_run(page, command, r, tmp_path):
    text = (ROOT / page).read_text().replace("cargo run --release --", "bartsel")
    (tmp_path / "docs").mkdir()
    shutil.copy(ROOT / "docs/example.csv", tmp_path / "docs")
    (tmp_path / "plan.toml").write_text(blocks(text, "toml"))
    commands = re.findall(r"^bartsel (.*?)(?: > \S+)?(?: +#.*)?$", blocks(text, "sh"), re.MULTILINE)
    commands += re.findall(r"\| `bartsel (.*)` \|$", text, re.MULTILINE)
    python, r_code = blocks(text, "python"), blocks(text, "r")
    assert commands or python or r_code

    printed = subprocess.run(
        [sys.executable, "-c", python], cwd=tmp_path, stdout=subprocess.PIPE, text=True, check=True
    )
    output = printed.stdout + r(r_code) + "".join(command(*shlex.split(line)) for line in commands)
    for line in blocks(text, "text").splitlines():
        assert line == "…" or line in output
