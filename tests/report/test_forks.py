"""The forks are made by a Python of their own, which has no other threads."""

import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")

START = """
import multiprocessing, os
from ceadsl.report.forks import shared
first, everyone = os.getpid(), multiprocessing.Barrier(3)
"""


def run(script):
    return subprocess.run([sys.executable, "-c", START + script], capture_output=True, text=True)


def test_each_name_is_taken_once_and_every_process_takes_part():
    done = run("""
def work(names):
    taken = [next(names)]
    everyone.wait(60)
    return {str(os.getpid()): [*taken, *names]}
found = shared(work, "abcdefg", 3)
print(len(found), *sorted(sum(found.values(), [])))
""")
    assert done.stdout == "3 a b c d e f g\n", done.stderr


def test_a_fork_that_fails_is_not_overlooked():
    done = run("print(shared(lambda names: {'a': 1 / (os.getpid() == first)}, 'ab', 2))")
    assert done.stdout == ""
    assert "EOFError" in done.stderr
