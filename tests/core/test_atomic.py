import subprocess
import sys

from tvent_pp.core.atomic import replacing

WRITER = """
import sys
from tvent_pp.core.atomic import replacing
with replacing(sys.argv[1]) as scratch:
    scratch.write_bytes(b"child")
    print(flush=True)
    input()
"""


def paused_writer(path):
    command = [sys.executable, "-c", WRITER, path]
    child = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    child.stdout.readline()
    return child


def write(path):
    with replacing(path) as scratch:
        scratch.write_bytes(b"parent")


def test_the_next_write_clears_what_a_killed_one_left(tmp_path):
    path = tmp_path / "a[1].nc"
    with paused_writer(path) as child:
        child.kill()
    assert len(list(tmp_path.iterdir())) == 1 and not path.exists()
    write(path)
    assert list(tmp_path.iterdir()) == [path]


def test_a_write_in_progress_is_left_alone(tmp_path):
    path = tmp_path / "a.nc"
    with paused_writer(path) as child:
        write(path)
        child.communicate(b"\n")
    assert child.returncode == 0 and path.read_bytes() == b"child"
    assert list(tmp_path.iterdir()) == [path]
