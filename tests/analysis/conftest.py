import pytest

from fwpa.analysis import blocks
from tests.analysis.files import small_study


@pytest.fixture(scope="session")
def study_file(tmp_path_factory):
    return small_study(tmp_path_factory.mktemp("study") / "study.h5")


@pytest.fixture(params=[(2**18, 1000), (2, 2), (7, 1000)], ids=["whole", "steps split", "runs split"])
def any_block_size(request, monkeypatch):
    """A result must not depend on the pieces in which the file is read."""
    monkeypatch.setattr(blocks, "BLOCK_VALUES", request.param[0])
    monkeypatch.setattr(blocks, "BATCH_RUNS", request.param[1])
