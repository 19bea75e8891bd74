import subprocess
import sys

from consumers.log import Record
from consumers.log.dead_letters import TRUNCATED, dead_letter, header_text, sent_again
from consumers.monitoring.health import EXIT_STUCK

STUCK = """
import threading
from consumers.monitoring.health import Health
health = Health()
health.heartbeat("owner 0")
threading.Thread(target=health.watch, args=(0.1, threading.Event())).start()
threading.Event().wait()
"""


def test_a_stuck_process_exits_and_says_which_part():
    done = subprocess.run([sys.executable, "-c", STUCK], capture_output=True, text=True, timeout=60)
    assert (done.returncode, "owner 0" in done.stdout + done.stderr) == (EXIT_STUCK, True)


def test_a_dead_letter_too_large_for_its_topic_is_cut_and_not_sent_again():
    letter = dead_letter(Record("in", b"x" * 50_000, b"k", [("h", b"y" * 50_000)], 0, 7), "why", "dead", 20_000)
    assert len(letter.value) + sum(len(value) for _, value in letter.headers) < 20_000
    assert (int(header_text(letter, TRUNCATED)) > 100_000, sent_again(letter, ["in"])) == (True, None)
