import pytest

from fwpa.cli.main import main
from tests.results.builders import design, write_file


@pytest.fixture
def path(tmp_path):
    """Two problems, two algorithms and three runs, all done."""
    return write_file(tmp_path / "results.h5", design().whole())


@pytest.fixture
def command(capsys):
    """Runs a command of fwpa, and gives its exit status and all that it printed."""

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return status, "".join(capsys.readouterr())

    return run
