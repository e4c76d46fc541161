"""Runs pages of the manual, and rewrites their output and plots: `python tools/run_pages.py PAGE`.

A `python` block is run, and a `text` block after it is what it prints. In a tutorial, `sh` blocks
are run too, and a block with a `title` is saved as that file.
"""

import contextlib
import io
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from unittest import mock

BLOCK = re.compile(r'^```(\w+)(?: title="(.*?)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)


def _run_command(line: str) -> str:
    program, *arguments = shlex.split(line)
    assert program == "hubenv", line
    command = [sys.executable, "-m", "hubenv_experiments", *arguments]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout


def follow(page: Path) -> str:
    """Do what the page says, in the current folder, and return its text with the real output."""
    names, printed = {"__name__": "example"}, ""

    def run(block: re.Match[str]) -> str:
        nonlocal printed
        language, file, code = block.groups()
        if file:
            Path(file).write_text(code, encoding="utf-8")
        elif language == "sh" and page.parent.name == "tutorials":
            printed = "".join(map(_run_command, code.splitlines()))
        elif language == "python":
            with contextlib.redirect_stdout(io.StringIO()) as output:
                exec(compile(code, str(page), "exec"), names)
            printed = output.getvalue()
        elif language == "text":
            return "```text\n" + re.sub(r" +\n", "\n", printed.strip("\n") + "\n") + "```"
        return block[0]

    # As in an interactive session, the current folder's modules can be imported.
    with mock.patch.object(sys, "path", [str(Path.cwd()), *sys.path]):
        return BLOCK.sub(run, page.read_text(encoding="utf-8"))


if __name__ == "__main__":
    for page in [Path(each).resolve() for each in sys.argv[1:]]:
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            page.write_text(follow(page), encoding="utf-8")
            for plot in Path().glob("*.png"):
                shutil.copy(plot, page.parent)
