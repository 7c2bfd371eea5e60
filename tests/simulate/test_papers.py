import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logit

import pysummer as ps
from pysummer.cli import main
from pysummer.simulate import published
from tests import shared


@pytest.fixture(scope="module")
def chen():
    return ps.simulate.chen_study()


def draw(scenario):
    return scenario.design.draw(scenario.population, 1)


def command(*words):
    with pytest.raises(SystemExit) as stop:
        main(["study", *map(str, words)])
    return stop.value.code


def test_chens_population_has_the_papers_table_1(chen):
    figures = ["count", "mean", "std", "median", "min", "max"]
    people = chen.scenarios["scenario 1"].population.sizes
    assert people.agg(figures).tolist() == pytest.approx([498, 12570, 12931, 7208, 11, 55700], 1e-3)
    n = draw(chen.scenarios["scenario 1"])["region"].value_counts()
    assert n.agg(figures).tolist() == pytest.approx([498, 46.9, 55, 30, 1, 384], 1e-3)
    assert (n == 1).sum() == 9


@pytest.mark.parametrize(
    ("name", "ends"), [("scenario 3", (0.38, 0.70)), ("scenario 5", (0.46, 0.65))]
)
def test_chens_response_rates_have_the_papers_ranges(chen, name, ends):
    odds = logit(chen.scenarios[name].design.design.rate[:, "female 18-44"])
    found = expit(odds.mean() + np.array([-1.96, 1.96]) * odds.std())
    assert found.tolist() == pytest.approx(ends, abs=0.02)


def test_chens_selection_is_biased_unless_weighted(chen):
    scenario = chen.scenarios["s = 0.8"]
    sample, people = draw(scenario), scenario.population
    overall = np.average(people.truth, weights=people.sizes)
    marked = 0.8 * overall + 0.1 * (1 - overall)
    by_bayes = (0.8 * overall / marked + 0.2 * overall / (1 - marked)) / 2
    assert sample["y"].mean() == pytest.approx(by_bayes, abs=0.01)
    assert np.average(sample["y"], weights=sample["weight"]) == pytest.approx(overall, abs=0.004)
    assert sample["stratum"].nunique() == 498


def test_chens_tables_add_up_and_every_cell_has_a_result(chen):
    table = published.chen_tables()
    assert (table["squared_bias"] + table["variance"] - table["mse"]).abs().max() <= 100
    assert set(table["scenario"]) == set(chen.scenarios)
    found = chen.only(scenarios="scenario 2").run(2).beside_published()
    assert len(found) == 18
    assert (found["simulated"] > 0).all()


def test_lius_population_has_the_papers_characteristics():
    scenario = ps.simulate.liu_study().scenarios["births"]
    sample, truth = draw(scenario), scenario.population.truth
    n = sample["region"].value_counts()
    assert n.agg(["count", "sum", "min", "median", "max"]).tolist() == [51, 4526, 7, 61, 690]
    assert [truth.min(), truth.max()] == pytest.approx([0.05, 0.11], abs=1e-4)
    assert sample.value_counts(["region", "race"]).min() == 2
    weights = sample.groupby("race")["weight"]
    assert (weights.max() / weights.min() < 1.01).all()


def test_plow_sees_the_earlier_surveys_and_the_others_do_not():
    study = ps.simulate.xie_study(counties=40)
    scenario = study.scenarios["rising"]
    sample, people = draw(scenario), scenario.population
    now = sample[sample["years_ago"] == 0]
    for name, uses_history in ("PLOW", True), ("PLOW, no history", False):
        found = [study.methods[name](rows, people, 1).estimates["mean"] for rows in (sample, now)]
        assert np.allclose(*found) != uses_history


def test_every_method_runs_on_the_schools():
    study = ps.simulate.schools_study(shared.shared_path("data/apipop.csv.gz"))
    scenario = study.scenarios["poor, by learners"]
    truth = shared.data("apipop.csv.gz").eval("poor = meals > 50").groupby("cname")["poor"].mean()
    assert scenario.population.truth.to_dict() == pytest.approx(truth.to_dict())
    found = study.only(scenarios="poor, by learners").run(1).summary().set_index("method")
    assert found["failed"].sum() == 0
    assert found["bias"].idxmax() in ("binomial", "plow")


def test_the_county_survey_gives_summers_error():
    names = ("county_survey.csv.gz", "county_truth.csv", "us_counties.geojson")
    with pytest.warns(ps.SummerWarning, match="islands"):
        study = ps.simulate.counties_study(*map(shared.data, names))
    (rmse,) = study.only(methods="logit_normal").run().summary()["rmse"]
    assert rmse == pytest.approx(0.0250, abs=5e-5)


def test_the_command_writes_its_tables_and_resumes(tmp_path, capsys):
    words = ["liu", "--method", "M1", "M3", "--out", tmp_path, "--replicates"]
    assert command(*words, 2) == 0
    first = pd.read_csv(tmp_path / "fits.csv")
    assert command(*words, 3) == 0
    again = pd.read_csv(tmp_path / "fits.csv")
    assert again.query("replicate < 2")["seconds"].tolist() == first["seconds"].tolist()
    assert len(again) == 6
    assert len(pd.read_csv(tmp_path / "published.csv")) == 3 * 4 * 2
    assert "over 3 replicates" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["lui"], "must be one of 'chen', 'liu'"),
        (["schools"], "needs --data"),
        (["liu", "--data", "births.csv"], "reads no --data"),
        (["liu", "--method", "M5"], "no method 'M5'"),
        (["liu", "--replicates", 0], "whole number"),
    ],
)
def test_the_command_explains_a_mistake_and_writes_nothing(tmp_path, capsys, words, message):
    assert command(*words, "--out", tmp_path / "new") == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "new").exists()
