"""The report as a reader uses it."""

import dataclasses
import re

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely

import pysummer as ps
from pysummer.workflows.methods import METHODS
from tests.saving.kinds import KINDS, NAMES, QUICK, fit_of, generic, geo

pytestmark = pytest.mark.filterwarnings("ignore::pysummer.SummerWarning")


def rows(page, table="#table"):
    script = "rows => rows.map(row => [...row.cells].map(cell => cell.textContent))"
    return page.eval_on_selector_all(f"{table} tbody tr", script)


def column(page, k):
    return [row[k] for row in rows(page)]


def shown(values, factor=100):
    return [f"{factor * value:.1f}" for value in values]


def darkness(page):
    fills = page.eval_on_selector_all("#map [fill]", "all => all.map(p => p.getAttribute('fill'))")
    return np.array([-sum(map(int, re.findall(r"\d+", fill))) for fill in fills])


def sections(page):
    return page.locator("nav a").all_text_contents()


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind not in METHODS])
def test_every_kind_of_fit_shows_its_estimates(kind, show):
    fit = fit_of(kind)
    page, expected = show(fit), fit.estimates
    if len(fit.grid.regions) > 1:
        assert column(page, 0) == [str(name) for name in fit.grid.regions]
        if fit.timeline is not None:
            expected = expected[expected["time"].astype(str) == page.inner_text("#time-label")]
    factor = 1 if kind.endswith("gaussian") else 100
    found = [float(text) for text in column(page, 1)]
    assert found == pytest.approx([*factor * expected["median"]], abs=0.0501)
    assert ("Map" in sections(page)) == (fit.geo is not None)
    assert not re.search(r"\b(NaN|nan|null|undefined|Infinity)\b", page.inner_html("main"))


def test_hovering_gives_the_figures_of_the_region_under_the_pointer(show):
    fit = fit_of("space")
    page = show(fit)
    box = page.locator("#map").bounding_box()
    for k, row in fit.estimates.iterrows():
        # The map is three squares wide and two high, and its first row is the southern one.
        x = box["width"] / 2 + (k % 3 - 1) * box["height"] / 2
        page.mouse.move(box["x"] + x, box["y"] + box["height"] * (0.75 if k < 3 else 0.25))
        median, lower, upper, sd = shown(row[["median", "lower", "upper", "sd"]])
        assert page.inner_text("#tip .place") == NAMES[k]
        assert page.inner_text("#tip .figure") == f"{median}%"
        facts = page.locator("#tip dd").all_text_contents()
        assert facts[:3] == [f"{lower} to {upper}", sd, f"{row['sd'] / row['mean']:.1%}"]
    assert facts[-2:] == ["none", "0"]
    page.mouse.move(0, 0)
    assert page.is_hidden("#tip")


def test_each_layer_is_darker_where_its_values_are_higher(show):
    page, table = show(fit_of("space")), fit_of("space").estimates
    assert [*darkness(page).argsort()] == [*table["median"].argsort()]
    page.select_option("#layer", "width")
    assert [*darkness(page).argsort()] == [*(table["upper"] - table["lower"]).argsort()]
    page.select_option("#layer", "direct")
    assert [*darkness(page)[:5].argsort()] == [*table["direct"][:5].argsort()]
    assert "None" in page.inner_text("#legend")


def test_sorting_by_pointer_and_keyboard(show):
    page, table = show(fit_of("space")), fit_of("space").estimates
    page.click("#table th >> text=Estimate")
    assert column(page, 0) == table.sort_values("median")["region"].tolist()
    page.keyboard.press("Enter")
    assert column(page, 0) == table.sort_values("median")["region"].tolist()[::-1]
    assert page.inner_text("th[aria-sort=descending]") == "Estimate (%)"
    for ascending in True, False:
        page.get_by_role("button", name=re.compile(r"^Direct\W*$")).click()
        assert column(page, 0) == [*table.sort_values("direct", ascending=ascending)["region"]]
    page.fill("#search", "sao tome")
    assert column(page, 0) == ["São Tomé"]


def test_ranks_flags_and_direct_estimates(show):
    fit = fit_of("space")
    page, table, ranks = show(fit), fit.estimates, fit.rank(ascending=False)
    assert column(page, 7) == [f"{a} to {b}" for a, b in ranks[["lower", "upper"]].to_numpy()]
    names = page.locator("#ranks g text").all_text_contents()
    assert names == table.sort_values("median", ascending=False)["region"].tolist()
    for row, cv in zip(
        rows(page, "#reliability"),
        [table["sd"] / table["mean"], table["direct_se"] / table["direct"]],
        strict=True,
    ):
        counts = [*np.histogram(cv.dropna(), [0, 1 / 6, 1 / 3, 99])[0], cv.isna().sum()]
        assert [int(text.split()[0]) for text in row[1:]] == counts
    script = "all => all.map(c => [c.cx.baseVal.value, c.cy.baseVal.value])"
    x, y = np.transpose(page.eval_on_selector_all("#direct circle", script))
    assert np.corrcoef(x, table["direct"][:5])[0, 1] > 0.9999
    assert np.corrcoef(y, table["median"][:5])[0, 1] < -0.9999


def test_the_time_control_moves_the_whole_page(show):
    fit = fit_of("yearly")
    page, medians = show(fit, per1000=True), fit.estimates.set_index("time")["median"]
    assert page.inner_text("#time-label") == "00-04"
    opening = darkness(page)
    page.press("#time", "Home")
    assert page.inner_text("#map-section h2") == "Map · 90-94"
    assert column(page, 1) == shown(medians["90-94"], 1000)
    assert (darkness(page) > opening).all()
    page.select_option("#time-kind", "years")
    assert column(page, 1) == shown(medians["1992"], 1000)
    page.press("#time", "End")
    assert page.inner_text("#time-label") == "2009 (projected)"
    assert "no direct estimates at this time" in page.inner_text("#direct-note")
    page.hover("#map [data-region='4']")
    assert page.inner_text("#tip .figure") == f"{shown(medians['2009'], 1000)[4]} per 1,000"
    page.click("#map [data-region='4']")
    assert page.inner_text("#trend-section h2") == "Trend · NA"


def test_the_map_by_keyboard(show):
    page = show(fit_of("space"))
    for key, k in [("Right", 0), ("Right", 1), ("Up", 4), ("Right", 5), ("Right", 5), ("Down", 2)]:
        page.press("#map", f"Arrow{key}")
        assert page.inner_text("#detail .place") == page.inner_text("tr.picked th") == NAMES[k]
    width = page.locator("#map [data-region='2']").bounding_box()["width"]
    page.press("#map", "+")
    assert page.locator("#map [data-region='2']").bounding_box()["width"] > 1.9 * width


def test_the_sections_follow_the_fit(show):
    common = ["Direct", "Reliability", "Table", "Checks", "Methods"]
    assert sections(show(fit_of("no_map"))) == ["Ranks", *common]
    assert sections(show(fit_of("no_map"), geo=geo())) == ["Map", "Ranks", *common]
    page = show(fit_of("national"))
    assert sections(page) == ["Trend", *common]
    assert column(page, 0)[-5:] == [
        "2009 (projected)",
        "90-94",
        "95-99",
        "00-04",
        "05-09 (projected)",
    ]


def test_names_are_text_everywhere(show):
    names = ["</script><i>", "<!--", '"&amp;', "$title", "${data}", "<i>x</i>"]
    fit = dataclasses.replace(generic(names), warnings=names, description={"<i>": "<i>y</i>"})
    page = show(fit, title="</title><i>T</i>")
    assert page.title() == page.inner_text("h1") == "</title><i>T</i>"
    assert column(page, 0) == page.locator("#warnings li").all_text_contents() == names
    assert page.locator("i").count() == 0


def test_without_scripts_the_estimates_are_still_there(browser, tmp_path):
    fit_of("space").report(tmp_path / "report.html")
    page = browser.new_page(java_script_enabled=False, offline=True)
    page.goto((tmp_path / "report.html").as_uri())
    assert page.locator("noscript tbody th").all_inner_texts() == NAMES
    medians = page.locator("noscript tbody td:nth-child(2)").all_inner_texts()
    assert medians == shown(fit_of("space").estimates["median"])
    page.close()


def test_many_regions_are_paged_on_screen_and_whole_in_print(show, tmp_path):
    n, rng = 1000, np.random.default_rng(1)
    names, (y, x) = [f"{k:05d}" for k in range(n)], np.divmod(np.arange(n), 70)
    shapes = geopandas.GeoDataFrame({"name": names}, geometry=shapely.box(x, y, x + 1, y + 1))
    direct = pd.DataFrame({"region": names, "p": rng.uniform(0.1, 0.3, n), "v": 0.001})
    fit = ps.smooth_survey(direct_est=direct, response_var="p", direct_est_var="v", **QUICK)
    page = show(fit, geo=shapes)
    assert (tmp_path / "report.html").stat().st_size < 200_000
    assert (len(darkness(page)), page.locator("#ranks g").count()) == (n, 40)
    page.click("#next")
    assert column(page, 0) == names[60:120]
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert column(page, 0) == names
    page.evaluate("dispatchEvent(new Event('afterprint'))")
    page.emulate_media(media="print")
    visible = [page.is_visible(part) for part in ("#controls", "#search", "#map", "#table")]
    page.emulate_media(media="null")
    assert visible == [False, False, True, True]
