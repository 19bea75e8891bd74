"""One town, saved as editors, Overpass and converters save it."""

import gzip
import json
import random
from xml.etree.ElementTree import Element, SubElement, tostring

import osmium
import pytest
from osmium.osm.mutable import Node, Relation, Way

from consumers.errors import CannotServe
from consumers.travel import Conditions, Place
from consumers.travel.roads import RoadRouter, load_map
from consumers.travel.roads.osm import json_format
from tests.maps import Town

TOWN = Town()
CORNERS = {1: (-1, 0), 2: (0, 0), 3: (1, 0), 4: (2, 0), 5: (3, 0), 6: (0, 1), 7: (2, 1)}
DIRECT_KM, ROUND_KM = 4, 6


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))


def node(number, corner=None, **more):
    lon, lat, _ = TOWN.point(*corner or CORNERS[number])
    return {"type": "node", "id": number, "version": 1, "lon": round(lon, 7), "lat": round(lat, 7)} | more


def way(number, *nodes, **more):
    return {"type": "way", "id": number, "version": 1, "nodes": nodes, "tags": {"highway": "residential"}} | more


def no_turn(**more):
    """From the western stub into the direct street."""
    members = [("way", 10, "from"), ("node", 2, "via"), ("way", 11, "to")]
    members = [dict(zip(("type", "ref", "role"), member, strict=True)) for member in members]
    tags = {"type": "restriction", "restriction": "no_straight_on"}
    return {"type": "relation", "id": 20, "version": 1, "members": members, "tags": tags} | more


def town(*changed):
    """Way 11 is direct, and way 13 goes round."""
    objects = [*map(node, CORNERS), way(10, 1, 2), way(11, 2, 3, 4), way(12, 4, 5), way(13, 2, 6, 7, 4), *changed]
    return list({(item["type"], item["id"]): item for item in objects}.values())


def as_xml(path, objects):
    root = Element("osm", version="0.6")
    for item in objects:
        plain = {key: str(value).lower() for key, value in item.items() if isinstance(value, str | int | float)}
        element = SubElement(root, plain.pop("type"), plain)
        for index, ref in enumerate(item.get("nodes", ())):
            point = item["geometry"][index] if "geometry" in item else {}
            SubElement(element, "nd", {key: str(value) for key, value in point.items()}, ref=str(ref))
        for member in item.get("members", ()):
            SubElement(element, "member", {key: str(value) for key, value in member.items()})
        for key, value in item.get("tags", {}).items():
            SubElement(element, "tag", k=key, v=value)
    path.write_bytes(tostring(root))
    return path


def as_json(path, objects):
    path.write_text(json.dumps({"version": 0.6, "elements": objects}))
    return path


def as_pbf(path, objects, options=""):
    header = osmium.io.Header()
    header.has_multiple_object_versions = bool(options)
    with osmium.SimpleWriter(osmium.io.File(str(path), "pbf" + options), header=header) as writer:
        for item in objects:
            common = {key: item[key] for key in ("id", "version", "tags", "visible") if key in item}
            if item["type"] == "node":
                writer.add_node(Node(location=(item["lon"], item["lat"]), **common))
            elif item["type"] == "way":
                writer.add_way(Way(nodes=item["nodes"], **common))
            else:
                members = [(member["type"][0], member["ref"], member["role"]) for member in item["members"]]
                writer.add_relation(Relation(members=members, **common))
    return path


def as_pbf_with_history(path, objects):
    return as_pbf(path, objects, ",history=true")


def km_across(path):
    roads = RoadRouter(load_map(path), TOWN.home)
    roads.set_conditions(Conditions(0.3, (), {}), [])
    return round(roads.legs([(Place(TOWN.point(-1)), Place(TOWN.point(3)))])[0].km, 2)


def renumbered(objects, sign):
    def new(item):
        item = item | {"id": item["id"] * sign(item["id"])}
        if "nodes" in item:
            item["nodes"] = [ref * sign(ref) for ref in item["nodes"]]
        if "members" in item:
            item["members"] = [member | {"ref": member["ref"] * sign(member["ref"])} for member in item["members"]]
        return item

    return list(map(new, objects))


BOLLARD = node(3, tags={"barrier": "bollard"})
TOWNS = pytest.mark.parametrize(
    ("objects", "km"),
    [(town(), DIRECT_KM), (town(BOLLARD), ROUND_KM), (town(no_turn()), ROUND_KM)],
    ids=["plain", "bollard", "no turn"],
)
FORMATS = pytest.mark.parametrize("save", [as_xml, as_json, as_pbf])


@FORMATS
@TOWNS
@pytest.mark.parametrize("sign", [lambda _: -1, lambda n: (-1) ** n, lambda n: -((-1) ** n)])
def test_what_an_editor_adds_has_negative_ids(tmp_path, save, objects, km, sign):
    assert km_across(save(tmp_path / "map", renumbered(objects, sign))) == km


@FORMATS
def test_an_id_and_its_negative_are_two_nodes(tmp_path, save):
    objects = town(node(-3, (1, 1), tags={"barrier": "bollard"}), way(13, 2, 6, -3, 7, 4))
    assert km_across(save(tmp_path / "map", objects)) == DIRECT_KM


@FORMATS
@TOWNS
def test_the_order_of_a_file_does_not_matter(tmp_path, save, objects, km):
    assert km_across(save(tmp_path / "reversed", objects[::-1])) == km
    assert km_across(save(tmp_path / "shuffled", random.Random(1).sample(objects, len(objects)))) == km


@pytest.mark.parametrize(
    ("save", "mark"),
    [(as_xml, {"action": "delete"}), *((save, {"visible": False}) for save in (as_xml, as_json, as_pbf_with_history))],
)
@pytest.mark.parametrize(("item", "km"), [(way(11, 2, 3, 4), ROUND_KM), (BOLLARD, DIRECT_KM), (no_turn(), DIRECT_KM)])
def test_what_is_deleted_is_gone_and_a_way_closes_up_over_its_deleted_node(tmp_path, save, mark, item, km):
    assert km_across(save(tmp_path / "in place", town(item | mark))) == km
    assert km_across(save(tmp_path / "later", [*town(item), item | mark | {"version": 2, "tags": {}}])) == km


def test_what_is_modified_stays(tmp_path):
    assert km_across(as_xml(tmp_path / "map", town(way(11, 2, 3, 4, action="modify", visible=True)))) == DIRECT_KM


@pytest.mark.parametrize("save", [as_xml, as_json, as_pbf_with_history])
@pytest.mark.parametrize(
    ("newer", "older", "km"),
    [(way(11, 2, 3, 4, tags={"highway": "steps"}), way(11, 2, 3, 4), ROUND_KM), (node(3), BOLLARD, DIRECT_KM)],
)
def test_the_highest_version_counts(tmp_path, save, newer, older, km):
    assert km_across(save(tmp_path / "map", [newer | {"version": 2}, *town(older)])) == km


@FORMATS
@TOWNS
def test_overpass_lists_objects_again_without_their_tags(tmp_path, save, objects, km):
    skeletons = [item | {"tags": {}} for item in objects]
    assert km_across(save(tmp_path / "map", [*objects, *skeletons])) == km


@pytest.mark.parametrize("save", [as_xml, as_json])
@TOWNS
def test_overpass_can_put_the_locations_in_the_ways(tmp_path, save, objects, km):
    def drawn(item):
        points = [{key: node(ref)[key] for key in ("lat", "lon")} for ref in item.get("nodes", ())]
        return item | {"geometry": points}

    assert km_across(save(tmp_path / "map", [drawn(item) for item in objects if "tags" in item])) == km


def test_what_else_overpass_writes_is_passed_over(tmp_path):
    path = as_xml(tmp_path / "map", town(no_turn()))
    text = path.read_text().replace('"0.6">', '"0.6"><note>ODbL</note><meta osm_base="2026-01-01T00:00:00Z"/>')
    text = text.replace(
        "</way>", '<bounds minlat="1" minlon="1" maxlat="2" maxlon="2"/><center lat="1" lon="1"/></way>'
    )
    text = text.replace('role="to" />', 'role="to"><nd lat="1" lon="1"/></member>')
    path.write_text(text.replace("</osm>", '<area id="9"><tag k="highway" v="steps"/></area></osm>'))
    assert km_across(path) == ROUND_KM


@pytest.mark.parametrize("save", [as_xml, as_json])
@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: f"\r\n  {text}\r\n".encode(),
        lambda text: text.encode("gb18030"),
        lambda text: gzip.compress(text.encode()),
    ],
)
def test_text_may_be_saved_in_other_ways(tmp_path, save, saved):
    path = save(tmp_path / "map", town(node(3, tags={"name": "NAME"})))
    declaration = '<?xml version="1.0" encoding="UTF-8"?>' if save is as_xml else ""
    path.write_bytes(saved(declaration + path.read_text().replace("NAME", "武昌")))
    assert km_across(path) == DIRECT_KM


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"<osm><remark> runtime error: Query timed out </remark></osm>", "Overpass says: runtime error: Query timed"),
        (b'{"elements": [], "remark": "runtime error: out of memory"}', "is not complete; Overpass says"),
        (b'<osm><way id="1"><nd ref="1"/><tag k="highway" v="road"/></way></osm>', "none of their nodes"),
        (b'<osm><node id="1" lat="114.3" lon="30.5"/></osm>', "puts node 1 at latitude 114.3, longitude 30.5"),
        (b'<osm>\n<node id="1" lat="30,5" lon="114"/></osm>', "line 2: .*'30,5'"),
        (b'<osm>\n<node lat="30" lon="114"/></osm>', "line 2: 'id' is missing"),
        (b'<osm><node id="1" lat="30" lon="114"/>\n<way id=', r"cut short.*line 2: unclosed token"),
        (b'<osm><node id="99999999999999999999" lat="1" lon="1"/></osm>', "damaged"),
        (b'<!DOCTYPE osm [<!ENTITY a "b">]><osm/>', "declares an entity"),
        (b"<osmChange/>", "holds only changes"),
        (b"<kml/>", "begins with <kml>, not <osm>"),
        (b'{"type": "FeatureCollection", "features": []}', "is GeoJSON"),
        (b'{"elements": [{"type": "node"}]}', "'id' is missing"),
        (b'{"elements": [7]}', "wrong type"),
        (b'{"elements": [', "cut short"),
        (b"PK\x03\x04", "is a zip archive"),
        (gzip.compress(b"<osm></osm>", mtime=0)[:-9], "cut short"),
        (b"BZ but no bzip2", "damaged"),
        (b"lat,lon\n1,2", "not PBF, XML or JSON"),
    ],
)
def test_a_file_that_is_no_whole_map_is_refused_with_the_cause(tmp_path, content, cause):
    (tmp_path / "map").write_bytes(content)
    with pytest.raises(CannotServe, match=cause):
        load_map(tmp_path / "map")


def test_oversized_json_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(json_format, "MOST_BYTES", 100)
    with pytest.raises(CannotServe, match="get it as XML"):
        load_map(as_json(tmp_path / "map", town()))
