"""Two spellings of one number never become two vertices unnoticed."""

import pytest

import bnp


@pytest.mark.parametrize("twelve", ["012", "\uff11\uff12", "1\uff12", "\u0661\u0662", "\u0967\u0968"])
@pytest.mark.parametrize("text", ["source,target\n1,12\n12,3\n3,1\n{},4\n4,1\n", "1: 12 3\n12: 3\n3: {}\n"])
def test_another_spelling_of_a_number_is_named(tmp_path, caplog, text, twelve):
    path = tmp_path / "graph.txt"
    path.write_text(text.format(twelve), encoding="utf-8")
    bnp.read_graph(path)
    assert f"'12' and '{twelve}' are different vertices" in caplog.text
