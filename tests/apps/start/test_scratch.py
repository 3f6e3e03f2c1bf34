import os
import subprocess
import sys

from migrasim.apps.start.scratch import remove_abandoned


def test_only_the_uploads_of_a_start_page_that_has_ended_are_removed(tmp_path):
    with subprocess.Popen([sys.executable, "-c", ""]) as ended:
        pass
    names = [f"migrasim-start-{pid}-x" for pid in (ended.pid, os.getpid(), "mine")]
    for name in names:
        (tmp_path / name).mkdir()
        (tmp_path / name / "upload.csv").write_text("secret")
    remove_abandoned(tmp_path)
    assert sorted(each.name for each in tmp_path.iterdir()) == names[1:]
