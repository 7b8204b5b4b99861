import pytest

from fwpa.problem.formats.options import Columns
from fwpa.problem.instances import explain


@pytest.fixture(scope="session")
def saved(tmp_path_factory):
    """Writes text or bytes, and returns the path. Session-wide, so that property tests can use it."""
    folder = tmp_path_factory.mktemp("files")

    def save(content, name="problem.txt"):
        path = folder / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture(scope="session")
def reading(saved):
    def read(content, name="problem.txt", format=None, profit=None, capacities=None, **options):
        return explain(
            saved(content, name), None, None, format, Columns.checked(profit, capacities, **options)
        )

    return read
