import os
import subprocess
import sys


def test_kernels_compile_where_no_cache_can_be_written(tmp_path):
    """Files stand where numba would make its folders, which stops even the superuser."""
    (tmp_path / "__pycache__").touch()
    (tmp_path / "module.py").write_text(
        "from abm.numerics.compiling import kernel\n@kernel\ndef f(x):\n    return 2 * x"
    )
    nowhere = dict.fromkeys(
        ("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(tmp_path / "__pycache__")
    )
    command = [
        sys.executable,
        "-c",
        "import module; print(module.f(21), module.f.stats.cache_path)",
    ]
    assert subprocess.check_output(command, cwd=tmp_path, env=os.environ | nowhere).split() == [
        b"42",
        b"None",
    ]
