"""The command as a process of its own: start-up, and real signals."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

FIT = "fit survey.csv --map map.geojson --region area --weights w --response y --out out"
ENVIRONMENT = {**os.environ, "PYTHONPATH": str(Path(__file__).parents[2])}
# The child marks the moment at which it enters a function, and the test signals it then.
CHILD = """
import importlib, pathlib, sys, time
from pysummer.cli import main

module, *path, name = sys.argv.pop(1).split(":")
pause = float(sys.argv.pop(1))
owner = importlib.import_module(module)
for part in path:
    owner = getattr(owner, part)
original = getattr(owner, name)

def marked(*args, **kwargs):
    pathlib.Path("reached").touch()
    time.sleep(pause)
    return original(*args, **kwargs)

setattr(owner, name, marked)
main()
"""


def test_help_has_examples_and_loads_nothing_heavy():
    code = (
        "import contextlib, sys\n"
        "from pysummer.cli import main\n"
        "for command in ([], ['demo'], ['fit'], ['u5mr']):\n"
        "    with contextlib.suppress(SystemExit):\n"
        "        main([*command, '--help'])\n"
        "print(sorted({'numpy', 'pandas', 'scipy', 'matplotlib'} & {*sys.modules}))"
    )
    out = subprocess.check_output([sys.executable, "-c", code], env=ENVIRONMENT, text=True)
    assert out.count("Examples:") == 4
    assert out.endswith("[]\n")


def test_module_runs_and_exits_2_on_bad_input(folder):
    line = [sys.executable, "-m", "pysummer", *FIT.split(), "--seed", "x"]
    done = subprocess.run(line, env=ENVIRONMENT, capture_output=True, text=True)
    assert (done.returncode, len(done.stderr.splitlines())) == (2, 1)


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and process groups")
@pytest.mark.parametrize(
    ("flags", "moment", "pause", "number"),
    [
        # Far more draws than can be made in the time allowed, so the signal meets the sampler.
        ("--engine pymc --draws 2000000", "pysummer.engines.pymc.nuts:progress", 0, signal.SIGINT),
        ("--engine laplace", "pysummer.posterior.fit:Fit:save", 60, signal.SIGINT),
        ("--engine laplace", "pysummer.posterior.fit:Fit:save", 60, signal.SIGTERM),
    ],
)
def test_a_signal_leaves_no_file_and_no_process(folder, flags, moment, pause, number):
    line = [sys.executable, "-c", CHILD, moment, str(pause), *FIT.split(), *flags.split()]
    child = subprocess.Popen(
        line,
        env=ENVIRONMENT,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )
    try:
        deadline = time.monotonic() + 120
        while not (folder / "reached").exists():
            assert child.poll() is None
            assert time.monotonic() < deadline
            time.sleep(0.05)
        time.sleep(0.3)
        assert bool(list(folder.glob("out/.partial-*/estimates.csv"))) == bool(pause)
        child.send_signal(number)
        _, err = child.communicate(timeout=30)
    finally:
        child.kill()
    assert child.returncode == 128 + number
    assert err.strip() == "Interrupted. No file is left half-written."
    assert not (folder / "out").exists()
    with pytest.raises(ProcessLookupError):
        os.killpg(child.pid, 0)
