import gzip
import json
import zipfile

import pytest
from shapely import box

import pysummer as ps
from tests.geography.drawn import make_map

pytestmark = pytest.mark.filterwarnings("error")
SHAPES = {"São Tomé": box(0, 0, 1, 1), "NA": box(1, 0, 2, 1)}
GEO = make_map(4326, **SHAPES).assign(fips=["01001", "01003"])


def check(geo):
    assert geo[["name", "fips"]].equals(GEO[["name", "fips"]])
    assert geo.geom_equals(GEO.geometry).all()
    assert geo.crs.to_epsg() == 4326


@pytest.mark.parametrize("name", ["m.shp", "m.geojson", "m.gpkg", "m.parquet"])
def test_each_format_plain_zipped_and_cut_short(tmp_path, name):
    path = tmp_path / name
    GEO.to_parquet(path) if name == "m.parquet" else GEO.to_file(path)
    parts = list(tmp_path.iterdir())
    with zipfile.ZipFile(tmp_path / "m.zip", "w") as archive:
        for part in parts:
            archive.write(part, f"maps/v1.2_{part.name.upper()}")
    check(ps.read_map(path))
    check(ps.read_map(tmp_path / "m.zip"))
    assert ps.read_table(path)["fips"].tolist() == ["01001", "01003"]
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 3 // 4])
    with pytest.raises(ps.InputError, match=name):
        ps.read_map(path)


def test_geojson_in_utf16_and_gzipped(tmp_path):
    text = GEO.to_json(ensure_ascii=False)
    (tmp_path / "m.json.gz").write_bytes(gzip.compress(text.encode("utf-16")))
    check(ps.read_map(tmp_path / "m.json.gz"))


def test_projected_geojson_is_not_taken_for_degrees(tmp_path):
    (tmp_path / "m.geojson").write_text(make_map(a=box(5e5, 0, 6e5, 1)).to_json())
    assert ps.read_map(tmp_path / "m.geojson").crs is None


def test_a_shapefile_with_parts_missing(tmp_path):
    GEO.to_file(tmp_path / "m.shp")
    (tmp_path / "m.cpg").unlink()
    check(ps.read_map(tmp_path))
    GEO.to_file(tmp_path / "m.shp", encoding="cp1252")
    (tmp_path / "m.cpg").unlink()
    with pytest.warns(ps.SummerWarning, match="Windows-1252"):
        check(ps.read_map(tmp_path / "m.dbf"))
    check(ps.read_map(tmp_path / "m.shp", encoding="cp1252"))
    (tmp_path / "m.dbf").unlink()
    with pytest.raises(ps.InputError, match=r"lacks its \.dbf"):
        ps.read_map(tmp_path / "m.shp")


def test_layers(tmp_path):
    GEO[:1].to_file(tmp_path / "m.gpkg", layer="adm0")
    GEO.to_file(tmp_path / "m.gpkg", layer="adm1")
    with pytest.raises(ps.InputError, match=r"'adm0', 'adm1'\. Choose with layer="):
        ps.read_map(tmp_path / "m.gpkg")
    check(ps.read_map(tmp_path / "m.gpkg", layer="adm1"))


def test_a_table_is_not_a_map(tmp_path):
    (tmp_path / "t.csv").write_text("a\n1\n")
    with pytest.raises(ps.InputError, match="not a known kind of map"):
        ps.read_map(tmp_path / "t.csv")


def test_topojson(tmp_path):
    shape = {"type": "Polygon", "arcs": [[0]], "properties": {"fips": "01001"}}
    layers = {
        name: {"type": "GeometryCollection", "geometries": [shape]}
        for name in ("counties", "states")
    }
    topology = {"type": "Topology", "arcs": [[[0, 0], [1, 0], [0, 1], [0, 0]]], "objects": layers}
    (tmp_path / "m.json").write_text(json.dumps(topology))
    with pytest.raises(ps.InputError, match="layer="):
        ps.read_map(tmp_path / "m.json")
    assert ps.read_map(tmp_path / "m.json", layer="counties")["fips"].tolist() == ["01001"]
