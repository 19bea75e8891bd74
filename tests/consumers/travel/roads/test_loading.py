import shutil
import subprocess
import sys

import pytest

from consumers.errors import CannotServe
from consumers.travel.roads import load_map, loading, osm
from consumers.travel.roads.osm import elements
from tests.maps import Town


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    return tmp_path / "cache" / "meterroute"


def town_of(**tags):
    town = Town()
    town.street((0, 0), (1, 0), (1, 1), **tags)
    return town


def streets(road_map):
    return Town().km(road_map.way_lines(1)[0])


@pytest.fixture
def file(tmp_path):
    return town_of().write(tmp_path / "town.osm.pbf")


@pytest.fixture
def reads(monkeypatch):
    paths = []
    monkeypatch.setattr(loading, "read_streets", lambda path: paths.append(path) or osm.read_streets(path))
    return paths


def test_the_same_content_is_read_once_under_any_name(file, reads):
    load_map(file)
    assert streets(load_map(file.rename(file.with_name("other")))) == [(0, 0), (1, 0), (1, 1)]
    assert reads == [file]


def test_new_content_is_read_again(file, reads):
    load_map(file)
    town = town_of()
    town.street((0, 0), (0, 1))
    assert load_map(town.write(file)).has_way(2)
    assert len(reads) == 2


@pytest.mark.parametrize("module", ["access.py", "osm/elements.py"])
def test_a_map_is_read_again_when_the_rules_change_and_not_when_they_move(file, reads, module, tmp_path, monkeypatch):
    load_map(file)
    moved = shutil.copytree(loading.SOURCE, tmp_path / "roads", ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.setattr(loading, "SOURCE", moved)
    load_map(file)
    assert len(reads) == 1
    with (moved / module).open("a") as code:
        code.write("ANOTHER_RULE = True\n")
    load_map(file)
    assert len(reads) == 2


@pytest.mark.parametrize(
    "damage", [lambda data: b"", lambda data: data[:-100], lambda data: data[:400] + b"12345678" + data[408:]]
)
def test_a_damaged_cache_is_written_again(file, cache, reads, damage):
    load_map(file)
    (stored,) = cache.iterdir()
    stored.write_bytes(damage(stored.read_bytes()))
    assert streets(load_map(file)) == streets(load_map(file)) == [(0, 0), (1, 0), (1, 1)]
    assert len(reads) == 2


def test_a_map_can_be_loaded_without_writing_anything(file, cache):
    assert load_map(file, cache=False).has_way(1)
    assert not cache.exists()


def test_a_cache_that_cannot_be_written_is_done_without(file, cache):
    cache.parent.write_text("a file where the folder should be")
    assert load_map(file).has_way(1)


@pytest.mark.parametrize("name", ["town.osm", "town.osm.gz", "town.osm.bz2", "town.osm.pbf"])
def test_the_format_goes_by_the_content(tmp_path, name):
    path = town_of().write(tmp_path / name).rename(tmp_path / "地图 (1).download")
    assert streets(load_map(path)) == [(0, 0), (1, 0), (1, 1)]


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda path: path.unlink(), "cannot be read: No such file"),
        (lambda path: (path.unlink(), path.mkdir()), "is not a file"),
        (lambda path: path.write_bytes(b""), "is empty"),
        (lambda path: path.write_bytes(path.read_bytes()[:-9]), "is cut short"),
        (lambda path: path.write_bytes(path.read_bytes()[:20]), "is cut short"),
        (lambda path: path.write_text("<!DOCTYPE html>\n<p>Not found"), "not an OpenStreetMap file"),
        (lambda path: town_of(highway="footway").write(path), "has no road that a van may use"),
        (lambda path: town_of(highway="footway", waterway="river").write(path), "has no road that a van may use"),
        (lambda path: town_of(oneway="yes").write(path), "drive out and back"),
    ],
)
def test_a_file_that_cannot_be_used_is_named_in_one_line(file, spoil, cause):
    spoil(file)
    with pytest.raises(CannotServe, match=f"^the map {file} .*{cause}") as caught:
        load_map(file)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize(("module", "limit"), [(loading, "MOST_BYTES"), (elements, "MOST_POINTS")])
def test_an_oversized_map_is_refused(file, monkeypatch, module, limit):
    monkeypatch.setattr(module, limit, 2)
    with pytest.raises(CannotServe, match="cut it down to the area served"):
        load_map(file)


def test_a_way_is_broken_where_an_extract_lacks_its_nodes(tmp_path):
    town = Town()
    town.street((0, 0), (1, 0), (2, 0), (3, 0), (4, 0))
    lines = town.load(tmp_path, without=[(2, 0)]).way_lines(1)
    assert [town.km(line) for line in lines] == [[(0, 0), (1, 0)], [(3, 0), (4, 0)]]


def test_straight_lines_import_none_of_the_road_code():
    code = (
        "import sys, consumers.travel.straight, consumers.travel.matrix;"
        "print(*sorted({'osmium', 'scipy.sparse', 'scipy.spatial', 'consumers.travel.roads'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "\n"
