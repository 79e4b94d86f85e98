import pytest

from tests.controller.links.ptys import Plug


@pytest.fixture
def plug(tmp_path):
    far_end = Plug(tmp_path / "adapter").plug_in()
    yield far_end
    far_end.unplug()
