import hashlib
import tomllib

import pytest

from consumers.site.file import Mistake
from consumers.site.users import User, build_users, hash_of
from tests.commands import run

TABLE = {"token_sha256": "A" * 64, "role": "viewer", "depots": ["*"]}


def test_it_prints_the_site_files_lines_and_the_token_apart():
    name, depot = '李 "四"', "武昌\\\n😀\x7f"
    done = run("token", name, "--role", "dispatcher", "--depot", "wuchang", "--depot", depot)
    token = done.stderr.split()[-1]
    digest = hashlib.sha256(token.encode()).hexdigest()
    assert build_users(tomllib.loads(done.stdout)["users"]) == {
        name: User(name, "dispatcher", ("wuchang", depot), digest)
    }
    assert len(token) >= 43
    assert token not in done.stdout


def test_it_asks_for_a_depot():
    done = run("token", "li")
    assert (done.returncode, done.stdout) == (2, "")
    assert "--depot" in done.stderr


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ({"li": TABLE, "wang": TABLE | {"token_sha256": "a" * 64}}, "users.wang.token_sha256: is that of users.li"),
        ({"li": TABLE | {"token_sha256": hash_of(b"")}}, "is that of an empty token"),
        ({"a\nb": TABLE}, "a name must be"),
    ],
)
def test_a_token_must_name_one_user(tables, cause):
    with pytest.raises(Mistake, match=cause):
        build_users(tables)
