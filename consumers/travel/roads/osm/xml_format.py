"""Reads OSM XML as the website, an editor or Overpass writes it.

osmium cannot: it ignores JOSM's `action="delete"`, and refuses some of the elements that Overpass adds.
"""

from io import BufferedIOBase
from xml.parsers import expat

from consumers.travel.roads.osm.elements import OVERRULED, Elements, Member, Unreadable, refuse_failed_query

_OBJECTS = ("node", "way", "relation")


def read_xml(file: BufferedIOBase, encoding: str, elements: Elements) -> None:
    parser = expat.ParserCreate(encoding)
    _Handlers(parser, elements)
    try:
        parser.ParseFile(file)
    except (expat.ExpatError, KeyError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else str(error).partition(":")[0]
        raise ValueError(f"line {parser.CurrentLineNumber}: {cause}") from error
    except ValueError as error:
        raise ValueError(f"line {parser.CurrentLineNumber}: {error}") from error


class _Handlers:
    def __init__(self, parser: expat.XMLParserType, elements: Elements) -> None:
        self._parser, self._elements = parser, elements
        self._attributes: dict[str, str] = {}
        self._tags: dict[str, str] = {}
        self._nodes: list[int] = []
        self._members: list[Member] = []
        self._remark: list[str] = []
        parser.StartElementHandler, parser.EndElementHandler = self._start_root, self._end
        parser.EntityDeclHandler = self._entity

    def _entity(self, *_: object) -> None:
        raise ValueError("it declares an entity")

    def _start_root(self, name: str, _: dict[str, str]) -> None:
        if name == "osmChange":
            raise Unreadable("holds only changes; apply them to the map first, as with `osmium apply-changes`")
        if name != "osm":
            raise ValueError(f"it begins with <{name}>, not <osm>")
        self._parser.StartElementHandler = self._start

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        if name == "nd":
            # Overpass also draws the members of a relation with these, and gives them no ref.
            if "ref" in attributes:
                self._nodes.append(node := int(attributes["ref"]))
                if "lat" in attributes:
                    self._elements.add_node(node, OVERRULED, float(attributes["lon"]), float(attributes["lat"]))
        elif name in _OBJECTS:
            self._attributes, self._tags, self._nodes, self._members = attributes, {}, [], []
        elif name == "tag":
            self._tags[attributes["k"]] = attributes.get("v", "")
        elif name == "member":
            self._members.append((attributes.get("role", ""), attributes["type"][:1], int(attributes["ref"])))
        elif name == "remark":
            self._parser.CharacterDataHandler = self._remark.append

    def _end(self, name: str) -> None:
        if name in _OBJECTS:
            self._add(name, self._attributes)
        elif name == "remark":
            self._parser.CharacterDataHandler = None
            refuse_failed_query("".join(self._remark))

    def _add(self, kind: str, attributes: dict[str, str]) -> None:
        id_, version = int(attributes["id"]), int(attributes.get("version", 0))
        if attributes.get("action") == "delete" or attributes.get("visible") == "false":
            self._elements.delete(kind, id_, version)
        elif kind == "relation":
            self._elements.add_relation(id_, version, self._tags, self._members)
        elif kind == "way":
            self._elements.add_way(id_, version, self._tags, self._nodes)
        elif "lat" in attributes:
            self._elements.add_node(id_, version, float(attributes["lon"]), float(attributes["lat"]), self._tags)
