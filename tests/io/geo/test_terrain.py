import gzip
import zipfile

import numpy as np
import pytest

import battrain as bt
from battrain.io.geo.geodesy import positions_m
from battrain.io.geo.profile import heights_along
from battrain.io.geo.terrain import Terrain
from landscapes import gpx, write_tile


def slope(east, north):
    return np.int16(3600 * east + 0.5) + np.int16(1200 * north + 0.5)


def heights(elevation, *points):
    return Terrain(elevation).heights(*np.array(points, float).T)[0]


def profile(elevation, start=10.01, end=10.05, **options):
    lon, lat = np.array([start, end]), np.array([0.5, 0.5])
    return heights_along(lon, lat, positions_m(lon, lat), elevation, **options)


@pytest.mark.parametrize(
    ("name", "west", "south", "side"),
    [("N49E008.hgt", 8, 49, 1201), ("s34w071.SRTMGL1.hgt", -71, -34, 3601)],
)
def test_a_tile_lies_where_its_name_says(tmp_path, name, west, south, side):
    tile = write_tile(tmp_path, slope, name, side)
    points = [(west + 0.25, south + 0.75), (west + 1, south), (west + 0.1004, south + 0.1)]
    assert heights(tile, *points) == pytest.approx([1800, 3600, 481.44], abs=0.01)


def test_a_folder_joins_packed_tiles(tmp_path):
    raw = write_tile(tmp_path, lambda east, north: 100 + 0 * east).read_bytes()
    (tmp_path / "N00").mkdir()
    (tmp_path / "N00/N00E011.hgt.gz").write_bytes(gzip.compress(raw, 1))
    with zipfile.ZipFile(tmp_path / "N00E012.hgt.zip", "w") as archive:
        archive.writestr("N00E012.hgt", raw)
    (tmp_path / "readme.txt").write_text("tiles")
    found = heights(tmp_path, *[(lon, 0.5) for lon in (10.5, 11.5, 12.5, 13.5)])
    assert found == pytest.approx([100, 100, 100, np.nan], nan_ok=True)


def test_missing_terrain_names_the_place_the_stations_and_the_tile(tmp_path):
    tile = write_tile(tmp_path, lambda east, north: 100 + 0 * east)
    wanted = r"km 1.1–3.3 of the line, from 0.5000° N, 11.000\d° E, with 'Quay'.* tile N00E011"
    with pytest.raises(bt.InputError, match=wanted):
        profile(tile, 10.99, 11.02, stations_m={"Town": 0, "Quay": 3339}, bridges=[(2000, 2200)])


def test_zeros_under_a_cliff_may_be_a_void_but_a_low_coast_is_not(tmp_path):
    def doubts(land_m):
        tile = write_tile(tmp_path, lambda east, north: np.where(east < 0.03, land_m, 0))
        return [note for note in profile(tile).notes if "exactly 0 m at km 2.2–4.5" in note]

    assert doubts(110)
    assert not doubts(8)


def test_a_void_is_bridged_if_small_or_in_a_tunnel_or_filled_by_the_next_file(tmp_path):
    def holed(width):
        return lambda east, north: np.where(abs(east - 0.03) < width, -32768, 1200 * east)

    small = profile(write_tile(tmp_path, holed(0.001)))
    assert small.height_m == pytest.approx([12, 60], abs=1)
    assert any("voids along 2" in note and "km 2.1–2.4" in note for note in small.notes)
    tile = write_tile(tmp_path, holed(0.005))
    with pytest.raises(bt.InputError, match=r"a void at km 1.6–2.7 .* second elevation file"):
        profile(tile)
    assert profile(tile, tunnels=[(1600, 2900)]).height_m == pytest.approx([12, 60], abs=1)
    (track := tmp_path / "survey.gpx").write_text(gpx([(10.02, 0.5, 24), (10.04, 0.5005, 48)]))
    assert not np.isnan(profile([tile, track]).terrain_m).any()


@pytest.mark.parametrize(
    ("name", "content", "fault"),
    [
        ("N00E010.hgt", b"\0" * 100, "holds 100 bytes, but an SRTM tile"),
        ("terrain.hgt", b"", "only its name says where"),
        ("N00E010.hgt.gz", b"\x1f\x8bxx", "cannot be read"),
        ("dem.tif", b'<VRTDataset rasterXSize="1"/>', "is no elevation that can be read"),
        ("flat.gpx", gpx([(10, 0), (11, 0)]).encode(), "has no heights"),
    ],
)
def test_a_file_that_is_no_terrain_is_refused(tmp_path, name, content, fault):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(bt.InputError, match=f"{name}: .*{fault}"):
        profile(tmp_path / name)


@pytest.mark.parametrize("name", ["https://dem.invalid/a.tif", "/vsizip/a.zip/a.tif"])
def test_only_a_local_file_is_opened(name):
    with pytest.raises(bt.InputError, match="no such file"):
        Terrain(name)


@pytest.fixture
def geotiff(tmp_path):
    rasterio = pytest.importorskip("rasterio")

    def write(cells, crs, west, north, size, name="dem.tif", **attributes):
        grid = {"crs": crs, "transform": rasterio.Affine(size, 0, west, 0, -size, north)}
        shape = {"height": cells.shape[0], "width": cells.shape[1], "count": 1}
        with rasterio.open(
            tmp_path / "new", "w", "GTiff", dtype=cells.dtype, **grid, **shape
        ) as tif:
            tif.write(cells, 1)
            for key, value in attributes.items():
                setattr(tif, key, value)
        return (tmp_path / "new").rename(tmp_path / name)

    return write


def test_a_projected_geotiff_is_read_at_its_cells_centres(geotiff):
    # The central meridian of UTM 32 meets the equator at 500,000 m east and 0 m north.
    cells = np.add.outer(10 * np.arange(4), np.arange(600)).astype("float32")
    path = geotiff(cells, "EPSG:32632", 500_000 - 25_600, 200, 100, name="a b!c#d?.tif")
    found = heights(path, (9, 0), (9.2, 0), (-171, 0), (9, 0.01))
    assert found == pytest.approx([270.5, 493.05, np.nan, np.nan], abs=0.01, nan_ok=True)


def test_a_geotiff_has_voids_a_scale_an_offset_and_a_unit(geotiff):
    cells = np.array([[1000, 7], [1000, 1000]], "int16")
    stated = {"nodata": 7, "scales": [0.5], "offsets": [500], "units": ["ft"]}
    path = geotiff(cells, "EPSG:4326", 289, 2, 1, **stated)
    assert heights(path, (-70.5, 1.5), (-69.5, 1.5)) == pytest.approx([304.8, np.nan], nan_ok=True)


def test_feet_come_from_the_vertical_system_or_are_assumed_openly(geotiff):
    cells = np.full((2, 2), 1000, "int16")
    stated = Terrain(geotiff(cells, "EPSG:4269+6360", -123, 46, 1, name="stated.tif"))
    plane = Terrain(geotiff(cells, "EPSG:2913", 7_000_000, 1_200_000, 500_000))
    for terrain in (stated, plane):
        assert terrain.heights(np.array([-122.6]), np.array([45.5]))[0] == pytest.approx(
            304.8, 1e-5
        )
    assert not stated.notes
    assert "taken as feet" in plane.notes[0]
    bare = Terrain(geotiff(cells, "EPSG:4326", -123, 46, 1, name="bare.tif"))
    assert bare.heights(np.array([-122.6]), np.array([45.5]))[0] == pytest.approx(1000)
    assert bare.notes == ["bare.tif states no unit of height, so metres are assumed."]


def test_the_files_beside_a_geotiff_are_not_read(geotiff, tmp_path):
    path = geotiff(np.full((2, 2), 10, "int16"), "EPSG:4326", 10, 1, 1)
    band = '<PAMRasterBand band="1"><Scale>5</Scale></PAMRasterBand>'
    (tmp_path / "dem.tif.aux.xml").write_text(f"<PAMDataset>{band}</PAMDataset>")
    assert heights(path, (10.5, 0.5)) == [10]
    with pytest.raises(bt.InputError, match="does not say where on earth"):
        heights(geotiff(np.ones((2, 2), "int16"), None, 10, 1, 1), (10.5, 0.5))
