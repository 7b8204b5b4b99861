import pytest

from tests.batch.harness import CLIMBERS, KERNELS, batch, set_up


def _undisturbed(tmp_path_factory, campaign):
    folder = set_up(tmp_path_factory.mktemp("undisturbed"), campaign)
    batch(folder, "c.toml")
    return folder / "results.h5"


@pytest.fixture(scope="session")
def kernels_file(tmp_path_factory):
    return _undisturbed(tmp_path_factory, KERNELS)


@pytest.fixture(scope="session")
def climbers_file(tmp_path_factory):
    return _undisturbed(tmp_path_factory, CLIMBERS)
