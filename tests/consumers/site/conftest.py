from functools import partial

import pytest

from tests.consumers.site.kit import Rules


@pytest.fixture
def rules(tmp_path):
    return partial(Rules, tmp_path)
