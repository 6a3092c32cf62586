"""Two spellings of one label never become two vertices unnoticed."""

import pytest

import bnp


@pytest.mark.parametrize("twelve", ["012", "\uff11\uff12", "1\uff12", "\u0661\u0662", "\u0967\u0968"])
@pytest.mark.parametrize("text", ["source,target\n1,12\n12,3\n3,1\n{},4\n4,1\n", "1: 12 3\n12: 3\n3: {}\n"])
def test_another_spelling_of_a_number_needs_a_flag(tmp_path, text, twelve):
    (path := tmp_path / "graph.txt").write_text(text.format(twelve), encoding="utf-8")
    with pytest.raises(bnp.InputError, match=f"'12' and '{twelve}' may be one label or two"):
        bnp.read_graph(path)
    assert set(bnp.read_graph(path, merge_spellings=True)) <= {1, 12, 3, 4}
    assert {"12", twelve} <= set(bnp.read_graph(path, merge_spellings=False))


@pytest.mark.parametrize(
    "spelling", ["cafe\u0301 noir", "café noir\u200b", "\u200ecafé noir", "café\xa0noir", "café  noir"]
)
def test_what_nobody_can_see_makes_no_other_vertex(tmp_path, spelling):
    (path := tmp_path / "graph.csv").write_text(f"from,to\n{spelling},b\nb,c\nc,café noir\n", encoding="utf-8")
    assert dict(bnp.read_graph(path).degree) == {"café noir": 2, "b": 2, "c": 2}


def test_a_number_and_its_text_are_one_vertex_in_json(tmp_path):
    (path := tmp_path / "graph.json").write_text('[[1, 2], [2, 3], [3, "1"]]')
    assert dict(bnp.read_graph(path).degree) == {1: 2, 2: 2, 3: 2}
