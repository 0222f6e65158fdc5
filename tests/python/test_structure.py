"""scripts/check_structure.py, on small trees that break one rule each."""

import subprocess
import sys

import pytest

SOUND = {
    "low/a.h": "typedef int (*hook)(void);\nint fmmd_a(hook h); /* int fmmd_b(void); */",
    "low/a.c": '#include "low/a.h"\nint fmmd_a(hook h) { return h(); }',
    "high/b.c": '#include "low/a.h"\nint fmmd_b(void) { return fmmd_a(0); }',
}


@pytest.mark.parametrize(
    ("extra", "finding"),
    [
        ({}, ""),
        ({"low/c.h": '#include "low/d.h"', "low/d.h": '#include "low/c.h"'}, "modules in a cycle"),
        ({"low/a.c": "int fmmd_a(hook h) { return fmmd_b(); }"}, "modules in a cycle"),
        ({"low/c.c": "int f(void) { return fmmd_b(); }"}, "folders in a cycle"),
        ({"low/c.h": "int fmmd_a(hook h);"}, "c.h declares fmmd_a"),
        ({"low/c.h": "typedef int handler(void);\nhandler one, two;"}, "c.h declares two"),
    ],
)
def test_each_rule(extra, finding, root, tmp_path):
    for name, text in (SOUND | extra).items():
        (tmp_path / "src" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "src" / name).write_text(text + "\n")
    command = [sys.executable, root / "scripts/check_structure.py", tmp_path]
    run = subprocess.run(command, capture_output=True, text=True)
    assert finding in run.stdout and run.returncode == bool(finding) and not run.stderr
