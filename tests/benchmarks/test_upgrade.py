import pytest

from benchmarks.service import upgrade
from benchmarks.service.release import unpacked
from benchmarks.service.servers import running_servers
from meterroute.errors import UserError


@pytest.fixture(scope="module")
def servers(java_and_jars, tmp_path_factory):
    with running_servers(tmp_path_factory.mktemp("upgrade")) as servers:
        yield servers


@pytest.mark.slow
@pytest.mark.parametrize("case", upgrade.CASES)
def test_an_upgrade_from_the_previous_release_loses_nothing(servers, tmp_path, case):
    outcome = upgrade.run(servers, case, unpacked(), tmp_path, idle_search=False)
    assert outcome.findings == []
    assert outcome.events > 100


def test_a_release_that_the_clone_lacks_is_named(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    with pytest.raises(UserError, match=r"cannot get release 0000000 .* git fetch --unshallow"):
        unpacked("0000000")
    assert list(tmp_path.iterdir()) == []
