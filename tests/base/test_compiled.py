"""The kernel cache is a convenience, never a need."""

from seqsel.base import compiled


def test_kernels_work_with_nowhere_to_cache_them(monkeypatch, write):
    in_the_way = write("", "a file")
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(in_the_way))
    monkeypatch.setattr("platformdirs.user_cache_dir", lambda name: str(in_the_way))
    monkeypatch.setattr(compiled, "PACKAGE", in_the_way)
    monkeypatch.setattr(compiled, "_cache_folder", compiled._cache_folder.__wrapped__)
    assert compiled._cache_folder() is None
    assert compiled.kernel(lambda number: 2 * number)(21) == 42
