"""The options that several commands share, so that they are spelt and explained alike."""

from pathlib import Path
from typing import Annotated, Any

import typer

DATA, DESIGN, MAP, MODEL = "Data", "Survey design", "Map", "Model"
TIME, PRIORS, ENGINE, OUTPUT, READING = "Time", "Priors", "Engine", "Output", "Reading the data"
CLUSTER, NATION = "With --method cluster", "Benchmarking"


def option(section: str, metavar: str | None, text: str, *flags: str) -> Any:
    """An option that ``--help`` lists under `section`."""
    return typer.Option(*flags, metavar=metavar, help=text, rich_help_panel=section)


Names = list[str] | None

Map = Annotated[
    str | None,
    option(MAP, "FILE", "A shapefile (also zipped), GeoJSON, GeoPackage or R file.", "--map"),
]
MapId = Annotated[
    str | None, option(MAP, "COLUMN", "The map's region names; by default, whichever match.")
]
Layer = Annotated[str | None, option(MAP, "NAME", "Which layer, R object or file of a zip.")]
MapEncoding = Annotated[str | None, option(MAP, "NAME", "The code page of the map's names.")]
Queen = Annotated[bool, option(MAP, None, "Regions that share a corner are neighbours.", "--queen")]
Tolerance = Annotated[
    float | None, option(MAP, "DISTANCE", "Join borders this close, in the map's units.")
]
LinkIslands = Annotated[
    bool, option(MAP, None, "Link each island to its nearest region.", "--link-islands")
]

LonelyPsu = Annotated[
    str, option(DESIGN, "RULE", "For a stratum of one cluster: adjust, average, certainty or fail.")
]
TimeModel = Annotated[str, option(TIME, "MODEL", "rw1, rw2 or ar1.")]
StTimeModel = Annotated[str | None, option(TIME, "MODEL", "The interaction's, if it differs.")]
TypeSt = Annotated[int, option(TIME, "N", "The space-time interaction: 1 to 4, or 0 for none.")]

PcU = Annotated[float, option(PRIORS, "U", "For each effect's sd, P(sd > U) = A.")]
PcAlpha = Annotated[float, option(PRIORS, "A", "See --pc-u.")]
PcUPhi = Annotated[float, option(PRIORS, "U", "For the spatial share, P(phi < U) = A.")]
PcAlphaPhi = Annotated[float | None, option(PRIORS, "A", "See --pc-u-phi.  [default: 2/3]")]

StrataShares = Annotated[
    str | None, option(CLUSTER, "FILE", "By region, the population's share in each --strata-type.")
]
Benchmark = Annotated[
    str | None, option(NATION, "FILE", "National figures from other data: estimate, se, [time].")
]
BenchmarkMethod = Annotated[str, option(NATION, "NAME", "rejection, or mh for many times.")]

Engine = Annotated[str, option(ENGINE, "NAME", "pymc (NUTS), or laplace (far faster).")]
Seed = Annotated[int | None, option(ENGINE, "N", "The same seed gives the same result.")]
Draws = Annotated[int | None, option(ENGINE, "N", "The number of posterior draws.")]
TargetAccept = Annotated[
    float | None, option(ENGINE, "P", "For pymc: nearer 1 gives fewer divergences.")
]

Out = Annotated[Path, option(OUTPUT, "DIR", "The folder to write to.")]
Ci = Annotated[float, option(OUTPUT, "LEVEL", "The level of the intervals.")]
Excel = Annotated[bool, option(OUTPUT, None, "Also write estimates.xlsx.", "--excel")]

Sheet = Annotated[str | None, option(READING, "NAME", "Which sheet, R object or file of a zip.")]
Encoding = Annotated[str | None, option(READING, "NAME", "The code page, such as cp1252.")]
Sep = Annotated[str | None, option(READING, "CHARACTER", "The field separator, or 'tab'.")]
Decimal = Annotated[str | None, option(READING, "MARK", "The decimal mark: '.' or ','.")]
HeaderRow = Annotated[int | None, option(READING, "N", "The row of column names, from 1.")]
FooterRows = Annotated[int | None, option(READING, "N", "How many rows at the foot are not data.")]
NaValues = Annotated[Names, option(READING, "VALUE...", "Values that mean missing in any column.")]
Codes = Annotated[
    bool, option(READING, None, "Use Stata's or SPSS's codes, not their labels.", "--codes")
]


def chosen(given: Any, *names: str) -> dict[str, Any]:
    """Those of these options that have a value, as keywords of the same names."""
    return {name: value for name in names if (value := getattr(given, name)) is not None}


def shared_keywords(given: Any) -> dict[str, Any]:
    """The keywords that every fitting function takes."""
    keywords = chosen(given, "engine", "seed", "draws", "ci")
    keywords |= chosen(given, "pc_u", "pc_alpha", "pc_u_phi", "pc_alpha_phi")
    if given.target_accept is not None:
        if given.engine.lower() != "pymc":
            raise typer.BadParameter("it is for --engine pymc.", param_hint="--target-accept")
        keywords["engine_options"] = {"target_accept": given.target_accept}
    return keywords
