import shutil
from pathlib import Path

import solver
from solver.search.entry import fingerprint


def test_an_edit_to_any_compiled_source_changes_the_name_of_the_cache(tmp_path):
    package = shutil.copytree(Path(solver.__file__).parent, tmp_path / "solver", ignore=lambda *_: ["__pycache__"])
    sources = [package / "problem.py", *(package / "search").glob("*.py")]
    names = {fingerprint(package)}
    for source in sources:
        source.write_text(source.read_text() + "\n")
        names.add(fingerprint(package))
    assert len(names) == len(sources) + 1


def test_warming_up_compiles():
    solver.warm_up()
    assert solver.is_compiled()
