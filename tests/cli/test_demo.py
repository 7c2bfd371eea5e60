"""The demo's simulated survey has the truth that it claims, and the demo reports it rightly."""

import re

import numpy as np
import pandas as pd

import pysummer as ps


def test_the_survey_is_unbiased_only_with_its_weights():
    survey, geo, truth = ps.simulate_demo(seed=3)
    pd.testing.assert_frame_equal(survey, ps.simulate_demo(seed=3).survey)
    assert truth["region"].tolist() == geo["county"].tolist()
    people = survey.groupby("county")["weight"].sum()[truth["region"]]
    np.testing.assert_allclose(people, truth["population"])
    design = ps.SurveyDesign(survey, weights="weight", strata="stratum")
    direct = design.mean("smoker", by="county").set_index("county").loc[truth["region"]]
    error = direct["estimate"].to_numpy() - truth["prevalence"]
    se = np.sqrt((direct["se"] ** 2).mean())
    assert abs(error.mean()) < 3 * se / np.sqrt(len(error))
    assert 0.75 < error.std() / se < 1.25
    unweighted = survey.groupby("county")["smoker"].mean()[truth["region"]].to_numpy()
    assert (unweighted - direct["estimate"].to_numpy()).mean() < -0.01


def test_demo_prints_true_errors_and_a_command_that_repeats_it(run, folder, monkeypatch):
    result = run("demo --engine laplace --out demo", everything=True)
    assert (result.status, result.err) == (0, "")
    monkeypatch.chdir(folder / "demo")
    assert all((folder / "demo" / name).exists() for name in ("map.png", "report.html"))
    table = pd.read_csv("estimates.csv").merge(pd.read_csv("truth.csv"), on="region")
    direct, smoothed = (
        100 * np.sqrt(np.mean((table[name] - table["prevalence"]) ** 2))
        for name in ("direct", "median")
    )
    assert re.findall(r"estimates +([\d.]+)", result.out) == [f"{direct:.2f}", f"{smoothed:.2f}"]
    assert smoothed < direct
    assert run(result.out.rpartition("  pysummer ")[2]).status == 0
    np.testing.assert_allclose(pd.read_csv("again/estimates.csv")["median"], table["median"], 1e-6)
