import pytest

from consumers.travel.datum import from_wgs84
from consumers.travel.geo import Point
from meterroute.errors import UserError

WUHAN = {"lat": 30.5512, "lon": 114.3327}
BAIDU = from_wgs84(Point(114.3327, 30.5512, True), "bd09").as_location()


def locations(read, header, *rows, **options):
    text = "\n".join([f"id\t{header}", *(f"A{k}\t{row}" for k, row in enumerate(rows))])
    return [data["location"] for data in read.data(text, **options)]


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("location", "30.5512, 114.3327"),
        ("坐标", "114.3327，30.5512"),
        ("GPS", "30,5512; 114,3327"),
        ("the_geom", "SRID=4326;POINT Z (114.3327 30.5512 20)"),
        ("geometry", '{"type": "Point", "coordinates": [114.3327, 30.5512]}'),
        ("Location 1", "12 Mill Lane (30.5512, 114.3327)"),
        ("position", "{'lng': 114.3327, 'lat': 30.5512}"),
        ("X\tY", "114.3327\t30.5512"),
        ("X坐标\tY坐标", "30.5512\t114.3327"),
        ("x\ty\tlocation", "244100\t3383100\t30.5512 114.3327"),
        ("纬度/Latitude\t经度/Longitude", "30.5512\t114.3327"),
    ],
)
def test_ways_to_give_one_place(read, header, cell):
    assert locations(read, header, cell) == [WUHAN]


@pytest.mark.parametrize(
    ("header", "units", "lat"),
    [
        ("coordinates", {}, 8.5),
        ("coordinates (lon, lat)", {}, 49.5),
        ("lng_lat", {}, 49.5),
        ("经纬度", {}, 49.5),
        ("Location (lat/long)", {}, 8.5),
        ("coordinates", {"location": "lon,lat"}, 49.5),
    ],
)
def test_a_pair_has_its_latitude_first_unless_something_says_otherwise(read, header, units, lat):
    assert locations(read, header, "8.5,49.5", units=units)[0]["lat"] == lat


def test_one_swapped_pair_is_refused_and_turns_no_other_round(read):
    assert locations(read, "location", *["30.5512,114.3327"] * 3, "114.3327,30.5512") == [WUHAN] * 3
    assert "probably swapped" in read.said


def test_a_side_of_the_compass_in_a_header_counts(read):
    assert locations(read, "Lat (N)\tLongitude (°W)", "39.3\t76.6", "39.3\t-76.6") == [{"lat": 39.3, "lon": -76.6}] * 2


def test_a_plane_stays_a_plane(read):
    assert locations(read, "x\ty", "35.1234\t20.5678", "5.4321\t70.8765")[0] == {"x": 35.1234, "y": 20.5678}
    assert locations(read, "x (m)\ty (m)", "1500\t250") == [{"x": 1.5, "y": 0.25}]
    assert locations(read, "x\ty", "114.3327\t30.5512", units={"x": "km"}) == [{"x": 114.3327, "y": 30.5512}]
    assert locations(read, "x\ty", "114.3\t30.5") == [{"x": 114.3, "y": 30.5}]
    assert "if they are degrees, give --column lat='y' --column lon='x'" in read.said


@pytest.mark.parametrize(
    ("header", "row"),
    [("x\ty", "530000\t180000"), ("Easting\tNorthing", "244100\t3383100"), ("wkt", "POINT(12727000 3574000)")],
)
def test_projected_metres_are_called_so(read, header, row):
    with pytest.raises(UserError, match="projected metres"):
        locations(read, header, row)


@pytest.mark.parametrize("note", ["(百度)", "_bd09", " BD-09", "（百度坐标）"])
def test_of_two_pairs_the_one_in_the_depots_datum_is_taken(read, note):
    header, row = f"经度{note}\t纬度{note}\tGPS经度\tGPS纬度", f"{BAIDU['lon']}\t{BAIDU['lat']}\t114.3327\t30.5512"
    assert (locations(read, header, row), locations(read, header, row, datum="bd09")) == ([WUHAN], [BAIDU])


def test_another_datum_is_named_and_converted_on_request(read):
    header, row = "百度经度\t百度纬度", f"{BAIDU['lon']}\t{BAIDU['lat']}"
    assert locations(read, header, row) == [BAIDU]
    assert "in BD-09 and were left so" in read.said
    assert locations(read, header, row, "0\t0", "\t", datum="wgs84") == [WUHAN]
    assert "BD-09, converted to WGS84" in read.said
    with pytest.raises(UserError, match="different datums"):
        locations(read, "经度(高德)\t纬度(百度)", row)
