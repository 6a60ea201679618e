import os
import subprocess
import sys

import pytest

from tests.support import ROOT

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="sets Linux's folders")

KERNEL = """
from solvers.compiling import kernel

@kernel
def double(x):
    return 2 * x

print(double(21), double.stats.cache_path, sum(double.stats.cache_hits.values()))
"""


@pytest.fixture
def start(tmp_path):
    """Files stand where the folders would be, because root can write to a read-only folder."""
    (tmp_path / "kernels.py").write_text(KERNEL)
    (tmp_path / "__pycache__").touch()
    (tmp_path / "home").touch()
    (tmp_path / "tmp").mkdir()
    blocked = {"HOME": tmp_path / "home", "XDG_CACHE_HOME": tmp_path / "home", "NUMBA_CACHE_DIR": ""}
    environment = os.environ | blocked | {"TMPDIR": tmp_path / "tmp", "PYTHONPATH": ROOT}
    return lambda: subprocess.check_output(
        [sys.executable, tmp_path / "kernels.py"], env=environment, text=True
    ).split()


def test_with_nowhere_else_to_write_kernels_are_kept_in_a_temporary_folder(start, tmp_path):
    (value, folder, hits), again = start(), start()
    assert (value, hits) == ("42", "0") and folder.startswith(str(tmp_path / "tmp"))
    assert again == ["42", folder, "1"]


def test_a_folder_that_others_can_write_to_is_not_used(start, tmp_path):
    planted = tmp_path / "tmp" / f"fracepi-kernels-{os.getuid()}"
    planted.mkdir()
    planted.chmod(0o777)
    assert start()[0] == "42" and not list(planted.iterdir())
