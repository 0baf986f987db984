"""Every `unamalla` command in the README and the manual runs as written."""

import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest
from command_line import COMMAND, unamalla_here

ROOT = Path(__file__).parents[2]
PROGRAM = re.compile(r"^(unamalla|scripts/run) ")
# These wait for a person, or for a cluster.
LEFT_OUT = re.compile(r"^\S+ edit\b|--scheduler")


def commands(page):
    blocks = re.findall(r"^ *```sh\n(.*?)```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)
    lines = map(str.strip, "".join(blocks).replace("\\\n", " ").splitlines())
    return [line for line in lines if PROGRAM.match(line) and not LEFT_OUT.search(line)]


def outcome(line):
    """A line that uses the shell gets one; the rest run here, which is quicker."""
    unquoted = re.sub(r"""'[^']*'|"[^"$`]*"|\s#.*""", "", line)
    if not re.search(r"[|&;<>()*?$`]", unquoted):
        ran = unamalla_here(*shlex.split(line, comments=True)[1:])
        return ran.status, ran.err
    script = f"{shlex.join(COMMAND)} {PROGRAM.sub('', line)}"
    done = subprocess.run(["bash", "-o", "pipefail", "-c", script], capture_output=True, text=True)
    return done.returncode, done.stderr


PAGES = [page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))] if commands(page)]


def test_the_commands_are_found():
    assert {"README.md", "commands.md", "batches.md"} <= {page.name for page in PAGES}


@pytest.mark.usefixtures("in_tmp_path")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_runs_from_top_to_bottom(page):
    """A command succeeds, unless its comment says `# exit 1` or the like."""
    for folder in ROOT / "contours", ROOT / "meshes":
        if folder.exists():
            shutil.copytree(folder, folder.name)
    for line in commands(page):
        promised = re.search(r"#.*\bexits? (?:status )?(\d+)", line)
        status, err = outcome(line)
        assert status == (int(promised[1]) if promised else 0), f"{line}\n{err}"
