import shutil

import numba
import pytest

from migrasim.sampling import compiling


def test_the_digest_follows_shared_files_and_a_kernels_own_at_any_depth(tmp_path, monkeypatch):
    names = ("sampling/streams.py", "engines/pools/deep/loop.py", "engines/lives/loop.py")
    files = [tmp_path / name for name in names]
    for file in files:
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(str(file))
    monkeypatch.setattr(compiling, "__file__", str(tmp_path / "sampling/compiling.py"))

    def digests():
        return [compiling.engine_digest.__wrapped__(kernel) for kernel in ("", "pools", "lives")]

    changed = []
    for file in files:
        before = digests()
        file.write_text(f"{file}, edited")
        changed.append([old != new for old, new in zip(before, digests(), strict=True)])
    assert changed == [[True, True, True], [False, True, False], [False, False, True]]


@pytest.mark.parametrize("harm", ["index", "code", "folder"])
def test_a_cache_that_is_damaged_or_cannot_be_written_stops_nothing(harm, tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))

    def fresh():
        def double(number):
            return 2 * number

        double.__module__ = "migrasim.sampling.streams"
        return compiling.compiled(double)

    assert fresh()(1) == 2
    again = fresh()
    (file,) = tmp_path.rglob("*.nbc" if harm == "code" else "*.nbi")
    if harm == "folder":
        shutil.rmtree(file.parent)
        file.parent.touch()
    else:
        file.write_bytes(b"")
    assert again(2) == 4
    if harm != "folder":
        mended = fresh()
        assert (mended(3), sum(mended.stats.cache_hits.values())) == (6, 1)
