"""Runs the `sh` and `python` blocks of the README and the docs, each page in a scratch folder.
Pages can also be named as arguments.

A `text` block right after one holds lines of its output, which must be there but for their digits.

What is skipped: blocks fenced as `bash`, which install something or take minutes, and `cargo test`,
which CI has run. `cargo run --release` starts the same program from CI's debug build. Every other
call of cargo is real, so the lean C library is built as the docs say, though without optimization
and in a folder of its own. The Rust blocks are doctests of the tests package.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
BUILD = Path(os.environ.get("HOLOFN_BUILD", ROOT / "target/debug"))
TARGET = BUILD.parent / "snippets"
BLOCK = re.compile(
    r"^```(sh|python)\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.MULTILINE | re.DOTALL
)
CARGO = f"""#!/usr/bin/env bash
[ "$1" = test ] && exit
[ "$1" = run ] || {{ cd "{ROOT}" && exec "{shutil.which("cargo")}" "$@"; }}
program=holofn
while [ $# -gt 0 ] && [ "$1" != -- ]; do
    case $1 in --bin) program=$2 ;; --example) program=examples/$2 ;; esac
    shift
done
exec "{BUILD}/$program" "${{@:2}}"
"""


def shapes(text: str) -> set[str]:
    return set(re.sub(r"\d+", "0", text).splitlines())


def run_page(page: Path) -> int:
    blocks = BLOCK.findall(page.read_text())
    with tempfile.TemporaryDirectory() as folder:
        for name in ["crates", "examples"]:
            Path(folder, name).symlink_to(ROOT / name)
        Path(folder, "target").symlink_to(TARGET)
        Path(folder, "cargo").write_text(CARGO)
        Path(folder, "cargo").chmod(0o755)
        path = os.pathsep.join([folder, str(BUILD), os.environ["PATH"]])
        environment = {
            **os.environ,
            "PATH": path,
            "no_proxy": "127.0.0.1",
            "CARGO_TARGET_DIR": str(TARGET),
            "CARGO_PROFILE_RELEASE_OPT_LEVEL": "0",
        }
        for language, code, output in blocks:
            program = ["bash", "-euo", "pipefail"] if language == "sh" else [sys.executable]
            done = subprocess.run(
                [*program, "-c", code],
                cwd=folder,
                env=environment,
                capture_output=True,
                text=True,
                check=False,
            )
            missing = shapes(output) - shapes(done.stdout) - shapes(done.stderr)
            if done.returncode or missing:
                sys.exit(f"{page.name}:\n{code}\n{done.stdout[-2000:]}{done.stderr}{missing or ''}")
    return len(blocks)


named = [ROOT / name for name in sys.argv[1:]]
pages = named or [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
skipped = sum(page.read_text().count("```bash\n") for page in pages)
print(f"{sum(map(run_page, pages))} blocks ran, with the programs in {BUILD} for `cargo run`")
print(f"skipped: `cargo test`, and {skipped} `bash` blocks that install something or take minutes")
