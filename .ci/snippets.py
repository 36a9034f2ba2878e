"""Runs the `sh` and `python` blocks of the README and the docs, each page in a scratch folder.

A block fenced as `bash` installs something or takes minutes, and is not run. The Rust blocks are
doctests of the tests package.
"""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
BUILD = Path(os.environ.get("HOLOFN_BUILD", ROOT / "target/debug"))

# CI has built everything and run the tests. Doing both again for release would double its time,
# so `cargo` here starts the programs that are there.
CARGO = f"""
cargo() {{
    [ "$1" = run ] || return 0
    local program=holofn
    while [ $# -gt 0 ] && [ "$1" != -- ]; do
        case $1 in --bin) program=$2 ;; --example) program=examples/$2 ;; esac
        shift
    done
    "{BUILD}/$program" "${{@:2}}"
}}
"""


def run_page(page: Path) -> int:
    blocks = re.findall(r"^```(sh|python)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)
    environment = {**os.environ, "PATH": f"{BUILD}{os.pathsep}{os.environ['PATH']}"}
    with tempfile.TemporaryDirectory() as folder:
        for name in ["crates", "examples"]:
            Path(folder, name).symlink_to(ROOT / name)
        Path(folder, "target").mkdir()
        Path(folder, "target/release").symlink_to(BUILD)
        for language, code in blocks:
            shell = ["bash", "-euo", "pipefail", "-c", CARGO + code]
            command = shell if language == "sh" else [sys.executable, "-c", code]
            done = subprocess.run(
                command, cwd=folder, env=environment, capture_output=True, text=True, check=False
            )
            if done.returncode:
                sys.exit(f"{page.name}:\n{code}\n{done.stdout[-2000:]}{done.stderr}")
    return len(blocks)


count = sum(run_page(page) for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))])
print(f"{count} blocks ran")
