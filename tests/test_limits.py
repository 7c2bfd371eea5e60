import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import pysummer as ps


def test_too_many_estimates_are_refused():
    direct = pd.DataFrame(
        {"region": np.arange(5000), "t": np.arange(5000) % 250, "p": 0.2, "v": 0.01}
    )
    with pytest.raises(
        ps.InputError,
        match="5,000 regions by 250 times make 1,250,000 estimates, and the limit is 1,000,000",
    ):
        ps.smooth_survey(direct_est=direct, response_var="p", direct_est_var="v", time_var="t")


@pytest.mark.skipif(sys.platform != "linux", reason="caps memory with RLIMIT_AS")
def test_under_a_memory_cap_small_work_runs_and_large_work_is_refused():
    script = """
import resource
import numpy as np, pandas as pd, pysummer as ps

def fit(regions, times, **options):
    n = np.arange(regions * times)
    direct = pd.DataFrame({"region": n // times, "t": n % times, "p": 0.2 + n % 7 / 50, "v": 0.002})
    return ps.smooth_survey(direct_est=direct, response_var="p", direct_est_var="v",
                            time_var="t" if times > 1 else None, engine="laplace", **options)

fit(20, 3)
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 10**9,) * 2)
print(len(fit(20, 3).draws))
for large in (lambda: fit(4000, 50), lambda: fit(50, 1, draws=2_000_000).draws):
    try:
        large()
    except ps.InputError as error:
        print(error)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    small, model, draws = done.stdout.splitlines()
    assert small == "4000"
    assert "200,000 estimates would need about 7.7 GB of memory, and the limit here is" in model
    assert "2,000,000 draws of 51 quantities" in draws
