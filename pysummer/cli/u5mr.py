"""``pysummer u5mr``: its options and its help."""

from typing import Annotated

import typer

from pysummer.cli import options as o
from pysummer.cli.command import options_given
from pysummer.cli.options import DATA, DESIGN, MODEL, PRIORS, TIME, Names, option

_RECODE = "The recode's columns and calendar"


def u5mr(
    ctx: typer.Context,
    recodes: Annotated[
        list[str],
        typer.Argument(
            metavar="RECODE...",
            help="A birth recode (a row per child) for each survey.",
            rich_help_panel=DATA,
        ),
    ],
    *,
    region: Annotated[str, option(DATA, "COLUMN", "Each child's region.")] = "v024",
    rename: Annotated[
        str | None, option(DATA, "FILE", "Two columns: the recodes' regions, and the map's.")
    ] = None,
    indicator: Annotated[
        str, option(DATA, "NAME", "u5mr, imr (infant) or nmr (neonatal).")
    ] = "u5mr",
    weights: Annotated[str, option(DESIGN, "COLUMN", "The sampling weights.")] = "v005",
    strata: Annotated[
        Names, option(DESIGN, "COLUMN...", "The strata.  [default: v024 v025, or else v022]")
    ] = None,
    cluster: Annotated[
        str | None, option(DESIGN, "COLUMN", "The clusters.  [default: v001, or else v021]")
    ] = None,
    lonely_psu: o.LonelyPsu = "adjust",
    map: o.Map = None,
    map_id: o.MapId = None,
    layer: o.Layer = None,
    map_encoding: o.MapEncoding = None,
    queen: o.Queen = False,
    tolerance: o.Tolerance = None,
    link_islands: o.LinkIslands = False,
    out: o.Out,
    ci: o.Ci = 0.95,
    excel: o.Excel = False,
    first_year: Annotated[
        int | None, option(TIME, "YEAR", "By default, about 20 years before the first survey.")
    ] = None,
    last_year: Annotated[
        int | None, option(TIME, "YEAR", "Project to this year; by default, one period on.")
    ] = None,
    period: Annotated[int, option(TIME, "YEARS", "The length of a period.")] = 5,
    min_last_period: Annotated[
        int, option(TIME, "YEARS", "Drop a survey's last period unless it has this many years.")
    ] = 0,
    yearly: Annotated[
        bool, option(TIME, None, "For direct: single years as well as periods.")
    ] = True,
    time_model: o.TimeModel = "rw2",
    st_time_model: o.StTimeModel = None,
    type_st: Annotated[
        int | None, option(TIME, "N", "The interaction, 0 to 4.  [default: 1; for cluster, 4]")
    ] = None,
    method: Annotated[
        str, option(MODEL, "NAME", "direct smooths direct estimates; cluster models the counts.")
    ] = "direct",
    survey_effect: Annotated[
        bool, option(MODEL, None, "Allow each survey a level of its own.", "--survey-effect")
    ] = False,
    adjust: Annotated[
        str | None,
        option(MODEL, "FILE", "Ratios of observed to true mortality: years, ratio, [region]."),
    ] = None,
    pc_u: o.PcU = 1,
    pc_alpha: o.PcAlpha = 0.01,
    pc_u_phi: o.PcUPhi = 0.5,
    pc_alpha_phi: o.PcAlphaPhi = None,
    pc_st_u: Annotated[float | None, option(PRIORS, "U", "--pc-u for the interaction.")] = None,
    pc_st_alpha: Annotated[float | None, option(PRIORS, "A", "See --pc-st-u.")] = None,
    hyper: Annotated[str, option(PRIORS, "KIND", "pc, or gamma as in early SUMMER.")] = "pc",
    engine: o.Engine = "pymc",
    seed: o.Seed = None,
    draws: o.Draws = None,
    target_accept: o.TargetAccept = None,
    benchmark: o.Benchmark = None,
    benchmark_method: o.BenchmarkMethod = "rejection",
    population: Annotated[
        str | None, option(o.NATION, "FILE", "A table of each region's share of the births.")
    ] = None,
    family: Annotated[
        str | None, option(o.CLUSTER, "NAME", "betabinomial (the default), or binomial.")
    ] = None,
    strata_type: Annotated[str, option(o.CLUSTER, "COLUMN", "Urban or rural, or 'none'.")] = "v025",
    strata_shares: o.StrataShares = None,
    covariates: Annotated[
        str | None, option(o.CLUSTER, "FILE", "Covariates by 'region', 'years' or both.")
    ] = None,
    dob: Annotated[str, option(_RECODE, "COLUMN", "The century month of birth.")] = "b3",
    alive: Annotated[str, option(_RECODE, "COLUMN", "Whether the child lives, or 'none'.")] = "b5",
    age: Annotated[str, option(_RECODE, "COLUMN", "The age at death, in months.")] = "b7",
    date_interview: Annotated[
        str, option(_RECODE, "COLUMN", "The century month of the interview.")
    ] = "v008",
    cmc_adjust: Annotated[
        list[int] | None,
        option(_RECODE, "MONTHS...", "Added to the dates, for all or each recode: Ethiopia is 92."),
    ] = None,
    sheet: o.Sheet = None,
    encoding: o.Encoding = None,
    sep: o.Sep = None,
    decimal: o.Decimal = None,
    header_row: o.HeaderRow = None,
    footer_rows: o.FooterRows = None,
    na_values: o.NaValues = None,
    codes: o.Codes = False,
) -> None:
    """Estimate and project child mortality from birth histories.

    Writes estimates.csv, direct.csv, national.csv, trends.png, map.png, report.html,
    estimates.gpkg and fit.nc in the --out folder. With no map, the estimates are national.

    \b
    Examples:
      pysummer u5mr births2010.dta births2016.dta --map regions.zip --out results

    \b
      Infant mortality by district, from 2000 and projected to 2024; quickly:
      pysummer u5mr births.dta --map districts.zip --map-id NAME --region sdist \\
          --indicator imr --first-year 2000 --last-year 2024 --engine laplace --out results
    """
    from pysummer.cli.mortality import run

    run(options_given(ctx))
