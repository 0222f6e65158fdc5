"""fmmd-mpi on three ranks, through the ordinary client."""

import contextlib
import os
import re
import signal
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import fmmd
import numpy as np
import pytest
from shell import DIRECT_ERROR, OPTIONS, TOLERANCE, Shell
from sums import assert_close, assert_tree, green

MPIRUN = "mpirun --allow-run-as-root --oversubscribe --mca btl self,vader"
MPIRUN += " --mca oob_tcp_if_include lo"
RANDOM = np.random.default_rng(1)
POINTS, CHARGES = RANDOM.normal(size=(30_000, 3)), RANDOM.normal(size=30_000)
EXACT = green(POINTS, POINTS[:100]) @ CHARGES


@contextlib.contextmanager
def cluster(folder, *flags):
    """The job, and the processes of its ranks in order."""
    command = [
        *MPIRUN.split(),
        *("-n", "3"),
        "fmmd-mpi",
        f"--listen=unix:{folder}/s",
        f"--cache-dir={folder}",
        *flags,
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as job:
        try:
            assert job.stdout.readline().startswith("listening on")
            children = subprocess.check_output(["pgrep", "-P", str(job.pid)], text=True).split()
            yield job, sorted(map(int, children), key=rank_of)
        finally:
            job.terminate()


def rank_of(pid):
    return Path(f"/proc/{pid}/environ").read_bytes().split(b"OMPI_COMM_WORLD_RANK=")[1][:1]


def processor_seconds(pid):
    fields = Path(f"/proc/{pid}/stat").read_text().split()
    return (int(fields[13]) + int(fields[14])) / os.sysconf("SC_CLK_TCK")


def test_it_serves_rests_and_stops(tmp_path):
    client = fmmd.Client(f"unix:{tmp_path}/s")
    with cluster(tmp_path, "--max-seconds=60") as (job, ranks):
        assert client.info()["ranks"] == 3
        plan = client.plan(POINTS, tolerance=1e-4)
        result = plan.apply(CHARGES, verify=100)
        assert_close(result.potential[:100], EXACT, 1e-4)
        assert_tree(result, highest_order=5)
        assert 0 < result.measured_error["potential"] < 1e-4
        with pytest.raises(fmmd.InvalidError, match="source 7"):
            plan.apply(np.where(np.arange(30_000) == 7, np.nan, CHARGES))

        def use(count):
            with client.plan(POINTS[:count], POINTS[:100], method="direct") as other:
                exact = green(POINTS[:count], POINTS[:100]) @ CHARGES[:count]
                assert_close(other.apply(CHARGES[:count]).potential, exact, 1e-12)

        with ThreadPoolExecutor(4) as pool:
            list(pool.map(use, [5, 20_000, 500, 21_000, 22_000, 23_000]))

        before = list(map(processor_seconds, ranks))
        time.sleep(1)
        assert max(processor_seconds(pid) - used for pid, used in zip(ranks, before)) < 0.3
        os.kill(ranks[0], signal.SIGTERM)
        assert job.wait() == 0

    with cluster(tmp_path):
        again = plan.apply(CHARGES)
    assert again.plan["cache"] == {"plan": "disk", "operators": "disk"}
    assert np.array_equal(again.potential, result.potential)
    with fmmd.daemon(listen=client.url, cache_dir=tmp_path):
        alone = plan.apply(CHARGES)
    assert alone.plan["cache"]["plan"] == "disk"
    assert_close(alone.potential[:100], EXACT, 1e-4)


def test_every_rank_checks_and_refines_as_rank_0_does(tmp_path):
    client, shell = fmmd.Client(f"unix:{tmp_path}/s"), Shell(104)
    with cluster(tmp_path):
        plan = client.plan(shell.sources, shell.targets, precision="float64", **OPTIONS)
        with pytest.warns(fmmd.ToleranceWarning):
            missed = plan.apply(shell.charges)
        refined = plan.apply(shell.charges, refine=True)
        unchecked = plan.apply(shell.charges, estimate=False)
        one_shot = client.evaluate(shell.sources, shell.charges, targets=shell.targets, **OPTIONS)

    error = shell.error(missed.gradient)
    assert plan.linear and missed.tolerance_met is False
    assert TOLERANCE < error / 3 < missed.estimated_error["gradient"] < 3 * error
    assert unchecked.tolerance_met is None and np.array_equal(unchecked.gradient, missed.gradient)
    for result in (refined, one_shot):
        assert result.tolerance_met and result.refinements > 0
        assert DIRECT_ERROR < shell.error(result.gradient) <= TOLERANCE


def test_a_periodic_plan_is_spread_and_stored(tmp_path):
    """The targets are images of sources, so the stored plan must still skip those pairs."""
    client, cell = fmmd.Client(f"unix:{tmp_path}/s"), [[2, 0, 0], [0.5, 2.2, 0], [-0.7, 0.4, 1.9]]
    targets = POINTS + 1000 * np.array(cell[2])
    with cluster(tmp_path):
        plan = client.plan(POINTS, targets, cell=cell, tolerance=1e-3)
        result, net = plan.apply(CHARGES, verify=100), plan.apply(CHARGES + 1)
    with cluster(tmp_path):
        again = plan.apply(CHARGES)
    with fmmd.daemon() as alone:
        direct = alone.plan(POINTS, POINTS[:500], cell=cell, method="direct")
        exact, exact_net = direct.apply([CHARGES, CHARGES + 1]).potential

    assert_tree(result, highest_order=6)
    assert_close(result.potential[:500], exact, 1e-3)
    assert 0 < result.measured_error["potential"] < 1e-3
    assert net.refinements > 0
    assert_close(net.potential[:500], exact_net, 1e-3)
    assert again.plan["cache"] == {"plan": "disk", "operators": "disk"}
    assert np.array_equal(again.potential, result.potential)


def test_the_death_of_a_rank_ends_the_job_and_clients_recover(tmp_path):
    with ThreadPoolExecutor(1) as pool:
        with cluster(tmp_path) as (job, ranks):
            plan = fmmd.Client(f"unix:{tmp_path}/s", retry_seconds=120).plan(POINTS, tolerance=1e-3)
            os.kill(ranks[2], signal.SIGKILL)
            pending = pool.submit(plan.apply, CHARGES)
            assert job.wait() != 0
        with cluster(tmp_path):
            assert_close(pending.result().potential[:100], EXACT, 1e-3)


def test_a_wrong_flag_is_reported_once():
    run = subprocess.run(
        [*MPIRUN.split(), "-n", "3", "fmmd-mpi", "--isa=none"], capture_output=True, text=True
    )
    assert run.returncode == 2 and run.stderr.count("no instruction set") == 1


def test_the_example_of_the_library(root, tmp_path):
    """The program of docs/c-mpi.md, on two ranks, prints what the page says."""
    page = (root / "docs/c-mpi.md").read_text()
    program, printed = re.findall(r"^```(?:c|text)\n(.*?)^```", page, re.MULTILINE | re.DOTALL)
    (tmp_path / "a.c").write_text(program)
    folder = Path.cwd() / ".libs"
    flags = [f"-I{root}/include", f"-L{folder}", f"-Wl,-rpath,{folder}", "-lfmmd-mpi"]
    subprocess.run(["mpicc", "-Wall", "-Werror", "a.c", *flags], cwd=tmp_path, check=True)
    command = [*MPIRUN.split(), "-n", "2", "./a.out"]
    output = subprocess.check_output(command, cwd=tmp_path, text=True, timeout=120)
    assert sorted(output.splitlines()) == printed.splitlines()
