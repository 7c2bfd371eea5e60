"""``pysummer fit``: its options and its help."""

from typing import Annotated

import typer

from pysummer.cli import options as o
from pysummer.cli.command import options_given
from pysummer.cli.options import DATA, DESIGN, MODEL, PRIORS, TIME, Names, option

_OWN, _REPLICATES = "Your own direct estimates", "Replicate weights"
_FORMULA, _PLOW = "With --method area or unit", "With --method plow"


def fit(
    ctx: typer.Context,
    data: Annotated[
        str,
        typer.Argument(
            metavar="DATA",
            help="A row per respondent: CSV, Excel, Stata, SPSS, SAS, Parquet or R.",
            rich_help_panel=DATA,
        ),
    ],
    *,
    region: Annotated[str, option(DATA, "COLUMN", "Each row's region.")],
    response: Annotated[
        list[str], option(DATA, "COLUMN...", "What to estimate. Several get a sub-folder each.")
    ],
    rename: Annotated[
        str | None, option(DATA, "FILE", "Two columns: the survey's regions, and the map's.")
    ] = None,
    response_type: Annotated[
        str, option(DATA, "TYPE", "binary, or gaussian for a measurement.")
    ] = "binary",
    positive: Annotated[Names, option(DATA, "VALUE...", "The answers that mean yes.")] = None,
    missing: Annotated[Names, option(DATA, "VALUE...", "Those that mean no answer.")] = None,
    no_missing: Annotated[
        bool, option(DATA, None, "Every answer but --positive means no.", "--no-missing")
    ] = False,
    by: Annotated[
        Names, option(DATA, "COLUMN...", "Estimate each subgroup, in a sub-folder.")
    ] = None,
    weights: Annotated[str | None, option(DESIGN, "COLUMN", "The sampling weights.")] = None,
    unweighted: Annotated[
        bool, option(DESIGN, None, "Ignore the design, in place of --weights.", "--unweighted")
    ] = False,
    strata: Annotated[Names, option(DESIGN, "COLUMN...", "The strata.")] = None,
    cluster: Annotated[Names, option(DESIGN, "COLUMN...", "The clusters, stage by stage.")] = None,
    strata_type: Annotated[
        str | None, option(DESIGN, "COLUMN", "Urban or rural, for cluster and phantom.")
    ] = None,
    fpc: Annotated[Names, option(DESIGN, "COLUMN...", "Each stage's population size.")] = None,
    rake: Annotated[
        Names, option(DESIGN, "FILE...", "Rake to these margins: columns of DATA, then a total.")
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
    method: Annotated[str | None, option(MODEL, "NAME", "The model: see the list above.")] = None,
    sampling_variance: Annotated[
        str | None, option(MODEL, "KIND", "direct, or synthetic: from the weights alone.")
    ] = None,
    zero_variance: Annotated[
        str | None,
        option(
            MODEL,
            "REMEDY",
            "For an area with no variance: drop, kish, beta_binomial, gamma, pseudo_observation "
            "or phantom.",
        ),
    ] = None,
    covariates: Annotated[
        str | None, option(MODEL, "FILE", "A table of the regions and their covariates.")
    ] = None,
    effects: Annotated[
        Names, option(MODEL, "NAME...", "The regions' effects: bym2 (with a map), icar, iid.")
    ] = None,
    population: Annotated[
        str | None, option(MODEL, "FILE", "A table of region and size. Adds totals.csv.")
    ] = None,
    counts: Annotated[
        str | None, option(MODEL, "COLUMN", "For unit and plow, the people in each of its rows.")
    ] = None,
    historical: Annotated[
        Names, option(MODEL, "FILE...", "Earlier surveys laid out like DATA, as a power prior.")
    ] = None,
    alpha0: Annotated[
        list[float] | None,
        option(MODEL, "POWER...", "How much they count, 0 to 1.  [default: 0.5]"),
    ] = None,
    variance: Annotated[
        Names,
        option(_OWN, "COLUMN...", "DATA has a row per region: each --response's variance."),
    ] = None,
    se: Annotated[Names, option(_OWN, "COLUMN...", "Or each one's standard error.")] = None,
    n_eff: Annotated[
        Names, option(_OWN, "COLUMN...", "Each one's effective sample size, for estimates of 0.")
    ] = None,
    time: Annotated[str | None, option(TIME, "COLUMN", "Smooth over these times too.")] = None,
    periods: Annotated[
        Names, option(TIME, "LABEL...", "The times in order, if text or to be projected.")
    ] = None,
    time_model: o.TimeModel = "rw1",
    st_time_model: o.StTimeModel = None,
    type_st: o.TypeSt = 1,
    pc_u: o.PcU = 1,
    pc_alpha: o.PcAlpha = 0.01,
    pc_u_phi: o.PcUPhi = 0.5,
    pc_alpha_phi: o.PcAlphaPhi = None,
    gamma: Annotated[
        tuple[float, float] | None,
        option(PRIORS, "SHAPE RATE", "A Gamma prior on the precision of the regions' effects."),
    ] = None,
    engine: o.Engine = "pymc",
    seed: o.Seed = None,
    draws: o.Draws = None,
    target_accept: o.TargetAccept = None,
    benchmark: o.Benchmark = None,
    benchmark_method: o.BenchmarkMethod = "rejection",
    repweights: Annotated[
        Names, option(_REPLICATES, "COLUMN...", "The columns, or one regular expression.")
    ] = None,
    replicate_type: Annotated[
        str | None, option(_REPLICATES, "TYPE", "JK1, JKn, JK2, BRR, Fay, bootstrap, ACS or other.")
    ] = None,
    rho: Annotated[float | None, option(_REPLICATES, "RHO", "Fay's coefficient.")] = None,
    scale: Annotated[
        float | None, option(_REPLICATES, "FACTOR", "The multiplier of the sum of squares.")
    ] = None,
    rscales: Annotated[
        list[float] | None, option(_REPLICATES, "FACTOR...", "That of each replicate's square.")
    ] = None,
    combined_weights: Annotated[
        bool, option(_REPLICATES, None, "Whether they are weights, or multiply --weights.")
    ] = True,
    mse: Annotated[
        bool | None, option(_REPLICATES, None, "Centre on the full sample's estimate.", "--mse")
    ] = None,
    strata_shares: o.StrataShares = None,
    formula: Annotated[
        str | None, option(_FORMULA, "TERMS", "The covariates, such as 'log(age) + factor(race)'.")
    ] = None,
    transform: Annotated[
        str | None, option(_FORMULA, "SCALE", "For area: identity, logit or log.")
    ] = None,
    classes: Annotated[
        Names, option(_PLOW, "COLUMN...", "The classes, in DATA and --population.")
    ] = None,
    state: Annotated[str | None, option(_PLOW, "COLUMN", "The states, in --population.")] = None,
    tau: Annotated[
        float | None, option(_PLOW, "TAU", "Weights are log(w)^TAU; by default, of least MSE.")
    ] = None,
    rescale_weights: Annotated[
        bool, option(_PLOW, None, "Scale the weights to the population.", "--rescale-weights")
    ] = False,
    sheet: o.Sheet = None,
    encoding: o.Encoding = None,
    sep: o.Sep = None,
    decimal: o.Decimal = None,
    header_row: o.HeaderRow = None,
    footer_rows: o.FooterRows = None,
    na_values: o.NaValues = None,
    codes: o.Codes = False,
) -> None:
    """Smooth a survey's prevalence or mean over a map.

    Writes estimates.csv, map.png, report.html, estimates.gpkg and fit.nc in the --out folder.

    \b
    Examples:
      pysummer fit survey.csv --map districts.zip --map-id NAME --region district \\
          --response smoker --weights weight --strata stratum --cluster psu --out results

    \b
      Two responses coded 1 yes, 2 no, 7 and 9 no answer; year by year; quickly:
      pysummer fit survey.dta --map districts.zip --region district --weights weight \\
          --response smoker diabetes --positive 1 --missing 7 9 --time year \\
          --engine laplace --out results

    \b
      Direct estimates of your own, with covariates:
      pysummer fit direct.xlsx --map districts.zip --region district --response prevalence \\
          --se error --covariates census.csv --out results

    \b
    Methods:
      logit_normal, binomial, normal   the defaults: weighted, --unweighted, and gaussian
      effective_binomial, arcsine,     these keep the areas whose estimate is 0 or 1
        beta_two_part
      fay_herriot, normal_logistic, normal_logistic_deff, beta_logistic
      cluster                          each cluster's cases, beta-binomial
      area                             Fay-Herriot with a --formula and a --transform
      unit                             a regression on respondents, averaged over --population
      plow                             log weights, classes and earlier surveys
    """
    from pysummer.cli.prevalence import run

    run(options_given(ctx))
