import pytest
import typer

from benchmarks.__main__ import Section, main
from benchmarks.catalogue import Listed, catalogue
from benchmarks.family import paper_day
from benchmarks.pages import write_block
from benchmarks.paper import runs
from benchmarks.paper.__main__ import parse_budgets, parse_runs
from benchmarks.paper.experiments import METHODS, Experiment
from benchmarks.paper.report import compared, reference, results_table
from meterroute.errors import UserError

SMALL = Experiment(tasks=15, swarm=10, evaluations=200)


def test_a_section_writes_its_table_into_the_page(tmp_path):
    main([Section.OPTIMUM], out=tmp_path, trial=True)
    page = (tmp_path / "benchmarks.md").read_text()
    assert page.count(" of 1 | ") == 3
    assert "A trial" in page


def test_a_block_is_replaced_and_the_prose_around_it_kept(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("Before\n<!-- a -->\nold\n<!-- /a -->\nAfter\n")
    write_block(page, "a", r"new \1")
    write_block(page, "b", "more")
    assert page.read_text() == "Before\n<!-- a -->\nnew \\1\n<!-- /a -->\nAfter\n\n<!-- b -->\nmore\n<!-- /b -->\n"


@pytest.fixture
def index(tmp_path):
    (tmp_path / "atsp").mkdir()
    (tmp_path / "atsp" / "one.atsp").touch()
    return tmp_path / "atsp" / "best_known.csv"


def test_the_catalogue_pairs_files_with_their_best_costs(tmp_path, index):
    index.write_text("instance,nodes,optimum\r\none,17,39\r\n", encoding="utf-8-sig")
    assert catalogue(tmp_path) == {"atsp": [Listed(index.parent / "one.atsp", 39)]}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("instance,cost\none,1", "needs the columns"),
        ("instance,optimum\ntwo,1", "line 2: no file two"),
        ("instance,optimum\none", "optimum must be a positive number"),
        ("instance,optimum\n", "lists no instance"),
    ],
)
def test_a_faulty_data_folder_stops_the_run_before_it_starts(tmp_path, index, text, cause):
    index.write_text(text)
    with pytest.raises(UserError, match=cause):
        main(data=tmp_path, out=tmp_path)


def test_stopped_experiments_go_on_from_their_last_whole_run(tmp_path, monkeypatch):
    store = tmp_path / "runs.jsonl"
    whole = runs.collect([SMALL], 2, 0, store)
    store.write_text(store.read_text()[:-20])
    repeated, run_once = [], runs.run_once
    monkeypatch.setattr(runs, "run_once", lambda *arguments: repeated.append(arguments) or run_once(*arguments))
    assert runs.collect([SMALL], 2, 0, store) == whole
    assert len(repeated) == 1


def test_the_table_of_an_experiment_shows_each_methods_best_run(tmp_path):
    finished, day = runs.collect([SMALL], 2, 0, tmp_path / "runs.jsonl"), paper_day(15, 0)
    text = results_table(SMALL, day, finished, *reference(day, 0))
    for method in METHODS:
        best = min(run.curve[-1] for run in finished if run.method == method)
        assert f"| {method} | {best / 1000:.1f} |" in text


@pytest.mark.parametrize(("shift", "finding"), [(-8, "better"), (1, "no difference"), (8, "worse")])
def test_the_rank_sum_test_says_which_way_a_difference_goes(shift, finding):
    assert compared([cost + shift for cost in range(10)], range(10)).startswith(finding)


def test_budgets_are_the_papers_or_three_numbers():
    assert parse_budgets("paper") == parse_budgets("2e6, 5e7,50000000") == [2_000_000, 50_000_000, 50_000_000]
    for wrong in ("1e6", "a,b,c", "1e6,1e6,0", "inf,1e6,1e6"):
        with pytest.raises(typer.BadParameter, match="three numbers"):
            parse_budgets(wrong)


def test_runs_are_one_number_or_one_for_each_size():
    assert (parse_runs("5"), parse_runs("25, 9,9")) == ([5, 5, 5], [25, 9, 9])
    for wrong in ("1", "5,5", "many"):
        with pytest.raises(typer.BadParameter, match="one or three numbers"):
            parse_runs(wrong)
