from migrasim.engine import compiling


def test_the_digest_follows_shared_files_and_a_kernels_own_at_any_depth(tmp_path, monkeypatch):
    files = [tmp_path / name for name in ("streams.py", "pools/deep/loop.py", "lives/loop.py")]
    for file in files:
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(str(file))
    monkeypatch.setattr(compiling, "__file__", str(tmp_path / "compiling.py"))

    def digests():
        return [compiling.engine_digest.__wrapped__(kernel) for kernel in ("", "pools", "lives")]

    changed = []
    for file in files:
        before = digests()
        file.write_text(f"{file}, edited")
        changed.append([old != new for old, new in zip(before, digests(), strict=True)])
    assert changed == [[True, True, True], [True, True, False], [True, False, True]]
