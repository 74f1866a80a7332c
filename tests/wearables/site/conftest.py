import pytest

from support import made_up


@pytest.fixture(scope="session")
def gestures(tmp_path_factory):
    return made_up.save_gestures(tmp_path_factory.mktemp("gestures") / "gestures.json")
