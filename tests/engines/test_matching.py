import pysummer as ps
from tests.shared import data, shared_path


def test_matching_converges_after_a_first_step_that_overshoots():
    # So few deaths make a poor first guess, so that the first steps have to be cut short.
    months = data("demo_births.csv.gz")
    months = months[months["survey"].astype(str) == "2015"]
    months = months.assign(residence=months["strata"].str.split(".").str[1])
    counts = ps.get_counts(months, "died", ["clustid", "region", "residence", "time", "age"])
    fit = ps.smooth_cluster(
        counts,
        geo=ps.read_map(shared_path("data/demo_map.geojson")),
        year_label=["85-89", "90-94", "95-99", "00-04", "05-09", "10-14", "15-19"],
        strata_var_within="residence",
        age_strata_fixed_group=[1] * 6,
        weight_strata={"urban": 0.3, "rural": 0.7},
        engine="laplace",
        seed=1,
    )
    assert fit.diagnostics["unsettled_share"] == 0
    assert fit.diagnostics["ok"]
