"""Whether the site file and the map can be used, and fit each other."""

from consumers.errors import Finding
from consumers.settings import Settings
from consumers.site import Site, load_site
from consumers.travel.geo import Point
from schemas.fields import Location


def check_site(settings: Settings) -> tuple[Site, list[Finding]]:
    site = load_site(settings)
    if settings.site is None:
        return site, []
    rules = sum(map(len, site.rules.values()))
    read = Finding("ok", "site file", f"{settings.site} is valid (depots: {len(site.depots)}, rules: {rules})")
    return site, [read, *(Finding("warning", "site file", text) for text in site.warnings)]


def check_map(settings: Settings, site: Site) -> list[Finding]:
    if settings.map is None:
        return []
    from consumers.travel.roads import load_map
    from consumers.travel.routers import RouterFactory

    routers = RouterFactory(load_map(settings.map, cache=False))
    findings = [Finding("ok", "map", f"{settings.map} can be read, and has roads that a van may use")]
    for name, depot in site.depots.items():
        home = Point.of(Location.model_validate(depot.fields["location"]))
        if not routers.map_for(home, depot.fields.get("datum", "wgs84")):
            text = f"does not cover the depot {name}, whose legs would be straight lines; use a wider extract"
            findings.append(Finding("warning", "map", text))
    return findings
