import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
import shapes

from unamalla.functionals import triangles
from unamalla.jit import FIT, THESIS, cache, kernels
from unamalla.lattice.stencil import product

PACKAGE = Path(cache.__file__).parents[1]


def test_every_module_with_compiled_code_is_listed():
    """One left out would compile on a later run, or go stale in the cache."""
    found = {
        ".".join(path.relative_to(PACKAGE).with_suffix("").parts)
        for path in PACKAGE.rglob("*.py")
        if re.search(r"^@(kernel|inlined)", path.read_text("utf-8"), re.MULTILINE)
    }
    assert found | {"jit.kernels"} == {*cache.KERNEL_MODULES, *cache.INLINED_MODULES}


@pytest.mark.parametrize(
    ("kernel", "operation", "least"),
    [
        (triangles.gradient, r"fdiv [a-z ]*<\d+ x double>", 12),  # 4 triangles, 3 kinds
        (triangles.hessian, r"fdiv [a-z ]*<\d+ x double>", 1),
        (product.multiply_short, r"fmul [a-z ]*<\d+ x float>", 4),
    ],
)
def test_the_busiest_kernels_use_vector_instructions(kernel, operation, least):
    fresh = kernel._built(None)  # a cached one has no text
    assert len(re.findall(operation, fresh.inspect_llvm(fresh.signatures[0]))) >= least


def test_a_first_run_compiles_what_it_calls_and_a_second_needs_no_compiler(tmp_path):
    program = (
        "import sys, unamalla\n"
        "from unamalla.jit.kernels import Kernel\n"
        "called, call = set(), Kernel.__call__\n"
        "Kernel.__call__ = lambda self, *given: (called.add(self.name), call(self, *given))[1]\n"
        f"assert unamalla.generate({str(shapes.CONTOURS / 'cat.con')!r}, (41, 41)).convex\n"
        "print(*called, *{'numba.np.linalg', 'scipy.sparse'} & set(sys.modules))"
    )
    first, second = (
        subprocess.run(
            [sys.executable, "-c", program],
            env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)},
            capture_output=True,
            text=True,
            check=True,
        )
        for _ in range(2)
    )
    assert "first run" in first.stderr
    assert "first run" not in second.stderr
    cached = {file.parents[1].name for file in tmp_path.rglob("*.nbi")}
    assert cached == set(second.stdout.split()) == {*THESIS, *FIT}


@pytest.mark.skipif(not hasattr(os, "getuid"), reason="needs POSIX permissions")
def test_a_shared_cache_folder_is_trusted_only_if_private(tmp_path, monkeypatch):
    monkeypatch.setattr(cache.tempfile, "gettempdir", lambda: str(tmp_path))
    private = list(cache._cache_homes(PACKAGE))[-1]
    assert private.parent == tmp_path
    private.chmod(0o777)
    assert private not in cache._cache_homes(PACKAGE)


def doubled(x):
    return 2 * x


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("kept", [0, 50])
def test_a_damaged_cache_is_rebuilt(tmp_path, monkeypatch, caplog, suffix, kept):
    monkeypatch.setattr(kernels, "cache_folder", lambda: tmp_path)
    kernels.kernel("f8(f8)")(doubled).compiled()
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(file.read_bytes()[:kept])
    assert [kernels.kernel("f8(f8)")(doubled)(4) for _ in range(2)] == [8, 8]
    assert caplog.text.count("damaged") == 1
