import subprocess

import pytest

import solver
from meterroute.runtime import compiling


@pytest.fixture
def started(monkeypatch):
    """The processes that are started, as on a first run."""
    processes, start = [], subprocess.Popen

    def spy(*arguments, **options):
        processes.append(start(*arguments, **options))
        return processes[-1]

    monkeypatch.setattr(solver, "is_compiled", lambda: False)
    monkeypatch.setattr(subprocess, "Popen", spy)
    return processes


def test_the_other_process_finds_the_solver_from_any_folder(started, tmp_path, monkeypatch):
    (tmp_path / "solver.py").write_text("raise SystemExit(3)")
    monkeypatch.chdir(tmp_path)
    with compiling.compiling_solver():
        pass
    assert [process.returncode for process in started] == [0]


def test_an_interrupt_ends_the_other_process(started, monkeypatch):
    monkeypatch.setattr(compiling, "_FILL_CACHE", "import time; time.sleep(600)")
    with pytest.raises(KeyboardInterrupt), compiling.compiling_solver():
        raise KeyboardInterrupt
    assert [process.wait(30) for process in started] == [-9]
