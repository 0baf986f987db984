import re
from pathlib import Path

import numba
import pytest

from unamalla import jit
from unamalla.functionals import triangles

PACKAGE = Path(jit.__file__).parent


def test_every_module_with_compiled_code_is_listed():
    """One left out would compile on a later run, or go stale in the cache."""
    found = {
        ".".join(path.relative_to(PACKAGE).with_suffix("").parts)
        for path in PACKAGE.rglob("*.py")
        if re.search(r"^@(kernel|inlined)", path.read_text("utf-8"), re.MULTILINE)
    }
    assert found | {"jit"} == {*jit.KERNEL_MODULES, *jit.INLINED_MODULES}


def test_the_gradient_kernel_uses_vector_instructions():
    kernel = triangles.gradient
    fresh = numba.njit(kernel.signature, **jit._OPTIONS)(
        kernel.function
    )  # a cached one has no text
    code = fresh.inspect_llvm(fresh.signatures[0])
    assert len(re.findall(r"fdiv [a-z ]*<\d+ x double>", code)) >= 12  # 4 triangles, 3 kinds


@pytest.mark.skipif(not hasattr(jit.os, "getuid"), reason="needs POSIX permissions")
def test_a_shared_cache_folder_is_trusted_only_if_private(tmp_path, monkeypatch):
    monkeypatch.setattr(jit.tempfile, "gettempdir", lambda: str(tmp_path))
    private = list(jit._cache_homes(PACKAGE))[-1]
    assert private.parent == tmp_path
    private.chmod(0o777)
    assert private not in jit._cache_homes(PACKAGE)


def doubled(x):
    return 2 * x


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("kept", [0, 50])
def test_a_damaged_cache_is_rebuilt(tmp_path, monkeypatch, caplog, suffix, kept):
    monkeypatch.setattr(jit, "cache_folder", lambda: tmp_path)
    monkeypatch.setattr(jit, "_kernels", [])
    jit.Kernel(doubled, "f8(f8)").compiled()
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(file.read_bytes()[:kept])
    assert [jit.Kernel(doubled, "f8(f8)")(4) for _ in range(2)] == [8, 8]
    assert caplog.text.count("damaged") == 1
