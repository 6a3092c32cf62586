"""A report gets its figures right, keeps users' text as text, and opens the results of every earlier version."""

import csv
import json
import shutil
import sys
from pathlib import Path

import pandas as pd
import pytest

import bnp
from bnp.cli import main
from bnp.experiments import plots
from bnp.experiments.comparison import Comparison
from bnp.experiments.results import load_results

STORED = Path(__file__).parent / "fixtures" / "experiment.v1"
TIMES = {("a", "one"): [1, 1, 7], ("a", "two"): [2, 2, 2], ("b", "one"): [7, 7, 7], ("b", "two"): [1, None, None]}


def write(folder, times):
    """None is a run that ended at its limit of 56 s."""
    model = json.loads((STORED / "results.jsonl").read_text().splitlines()[0])
    model |= {"time_limit": 56, "trace": None, "wall_seconds": 9}
    with (folder / "results.jsonl").open("w") as file:
        for (graph, configuration), runs in times.items():
            for seed, seconds in enumerate(runs):
                ending = {"seconds": seconds} if seconds else {"status": "time_limit", "upper_bound": 8 + seed}
                print(
                    json.dumps(model | ending | {"graph": graph, "configuration": configuration, "seed": seed}),
                    file=file,
                )


@pytest.fixture
def report(tmp_path, capsys):
    def tables(*flags):
        assert main(["report", str(tmp_path), "--json", *flags]) == 0
        return json.loads(capsys.readouterr().out)

    return tables


@pytest.fixture
def without_matplotlib(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)


def test_medians_spreads_ratios_and_means(tmp_path, report, without_matplotlib):
    write(tmp_path, TIMES)
    tables = report()
    assert [(line["one"], line["two"]) for line in tables["graphs"]] == [
        ("1 (1–7)", "2 (2–2)"),
        ("7 (7–7)", "[7, 10] 1/3 solved"),
    ]
    one, two = tables["summary"]
    assert (one["solved"], two["solved"], two["runs"]) == (6, 4, 6)
    assert one["mean"] == pytest.approx((2 * 2 * 8**4) ** (1 / 6) - 1)
    assert two["mean"] == pytest.approx((3**3 * 2 * 57**2) ** (1 / 6) - 1)
    assert (one["best seed"], one["worst seed"]) == pytest.approx((3, 7))
    assert (two["ratio"], two["least ratio"], two["greatest ratio"]) == pytest.approx((4, 2, 8))
    assert report("--shift", "0")["summary"][0]["mean"] == pytest.approx(7 ** (4 / 6))
    assert report("--clock", "wall")["summary"][0]["mean"] == pytest.approx(9)


def test_missing_bounds_late_proofs_and_unequal_limits_show(tmp_path, report, without_matplotlib):
    write(tmp_path, {("a", "one"): [1, None], ("a", "two"): [1, 1]})
    rows = bnp.read_results(tmp_path)
    rows[1]["upper_bound"], rows[3]["time_limit"] = None, 0.5
    (tmp_path / "results.jsonl").write_text("".join(json.dumps(row) + "\n" for row in rows))
    (line,) = report()["graphs"]
    assert (line["one"], line["two"]) == ("[7, ?] 1/2 solved", "[7, 7] 1/2 solved late")
    assert "The time limits differ" in (tmp_path / "report" / "report.md").read_text()


def test_the_plots_count_what_is_solved(tmp_path):
    write(tmp_path, TIMES)
    comparison = Comparison(load_results(tmp_path, []), "own", 1)
    _, two = plots.cactus(comparison).axes[0].lines
    assert two.get_xydata()[1:].tolist() == [[1, 1], [2, 2], [2, 3], [2, 4], [56, 4]]
    one, two = plots.performance_profile(comparison).axes[0].lines
    assert list(one.get_xdata()[1:-1]) == [1, 1, 1, 1, 3.5, 7]
    assert list(two.get_xdata()[1:-1]) == [1, 1, 2, 2]
    assert two.get_ydata()[-1] == pytest.approx(100 * 4 / 6)


def test_a_half_finished_experiment_compares_like_with_like(tmp_path, report, without_matplotlib):
    write(tmp_path, {("a", "one"): [1, 50], ("a", "two"): [3], ("b", "one"): [50]})
    with (tmp_path / "results.jsonl").open("a") as file:
        file.write('{"format_version": 1, "graph": "b", "conf')
    assert [line["mean"] for line in report()["summary"]] == pytest.approx([1, 3])
    assert "Only 4 of 8 runs" in (tmp_path / "report" / "report.md").read_text()


def test_tables_need_no_matplotlib(tmp_path, capsys, without_matplotlib):
    write(tmp_path, TIMES)
    assert main(["report", str(tmp_path)]) == 0
    assert "needs matplotlib" in capsys.readouterr().err
    assert {path.suffix for path in (tmp_path / "report").iterdir()} == {".md", ".csv", ".tex"}


def test_names_stay_text(tmp_path, report):
    name = "=1|<b>&$\\x$_%\x1b"
    write(tmp_path, {(name, "graph"): [1], (name, "@" + name): [2]})
    report()
    markdown, table, latex = ((tmp_path / "report" / f"graphs.{kind}").read_text() for kind in ("md", "csv", "tex"))
    assert r"| =1\|\<b\>\&\$\\x\$\_%\\x1b |" in markdown
    assert r"=1\textbar{}\textless{}b\textgreater{}\&\$\textbackslash{}x\$\_\%\textbackslash{}x1b &" in latex
    headings, line = csv.reader(table.splitlines())
    assert headings[-1].startswith("'@") and line[0].startswith("'=") and line[-2:] == ["1", "2"]


def test_stored_results_of_version_1_open(tmp_path, report):
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    pictures = [Path(path) for path in report("--plots", "pdf")["files"] if path.endswith(".pdf")]
    assert [path.stem.partition("-")[0] for path in pictures] == ["cactus", "profile", "convergence"]
    assert all(path.read_bytes().startswith(b"%PDF") for path in pictures)
    frame = pd.DataFrame(bnp.read_results(STORED))
    assert frame.groupby("configuration").upper_bound.sum().to_dict() == {"paper": 14, "tuned": 14}
    assert not frame.map(lambda value: isinstance(value, list | dict)).any(axis=None)


def test_a_folder_without_results_is_an_error(tmp_path, capsys):
    assert main(["report", str(tmp_path)]) == 2
    (tmp_path / "results.jsonl").touch()
    assert main(["report", str(tmp_path)]) == 2
    assert "has finished yet" in capsys.readouterr().err


def test_the_winner_is_marked_for_each_graph_and_overall(tmp_path, report, without_matplotlib):
    write(
        tmp_path, TIMES | {("c", "one"): [3, 3, 3], ("c", "two"): [2, 2, 9], ("d", "one"): [None], ("d", "two"): [None]}
    )
    tables = report()
    assert [line["winner"] for line in tables["graphs"]] == ["one", "one", "two", None]
    assert [line["winner"] for line in tables["summary"]] == ["yes", None]


def test_nobody_wins_where_the_configurations_prove_different_values(tmp_path, report, without_matplotlib):
    write(tmp_path, {("a", "one"): [1], ("a", "two"): [2]})
    one, two = map(json.loads, (tmp_path / "results.jsonl").read_text().splitlines())
    one |= {"problem": "fractional", "lower_bound": 2.5, "upper_bound": 2.5}
    (tmp_path / "results.jsonl").write_text(f"{json.dumps(one)}\n{json.dumps(two)}\n")
    tables = report()
    assert not any(line["winner"] for line in tables["graphs"] + tables["summary"])
    assert "answer different questions" in (tmp_path / "report" / "report.md").read_text()
