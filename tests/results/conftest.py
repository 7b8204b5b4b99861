import pytest

from tests.results.builders import design, write_file


@pytest.fixture
def path(tmp_path):
    """Two problems, two algorithms and three runs, all done."""
    return write_file(tmp_path / "results.h5", design().whole())
