"""Edge lists, matrices, enrolments and preset colours, as people and spreadsheets write them."""

import networkx as nx
import pytest

import bnp
from bnp import InputError, read_graph
from bnp.formats import load_terms
from bnp.graph.inputs import as_graph


def edges_of(tmp_path, content, name="table", **reading):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return {frozenset(edge) for edge in read_graph(tmp_path / name, **reading).edges}


def path_through(*labels):
    return {frozenset(edge) for edge in nx.utils.pairwise(labels)}


@pytest.mark.parametrize(
    "content",
    [
        "1 2\n2 3\n3 4\n",
        "1\t2\n2 3\n3   4 # the last\n",
        "1, 2\n2, 3\n3, 4\n",
        "1|2\n2|3\n3|4\n",
        "| from | to |\n|---|---|\n| 1 | 2 |\n| 2 | 3 |\n| 3 | 4 |\n",
        " src | dst\n-----+-----\n   1 |   2\n   2 |   3\n   3 |   4\n(3 rows)\n",
        "1 2 12:30\n2 3 13:00\n3 4 13:30\n",
        "1 2;\n2 3;\n3 4\n",
        "1,2;\n2,3;\n3,4;\n",
        "1 -> 2\n2 -> 3\n3 -> 4\n",
        "1 -- 2;\n2 -- 3;\n3 -- 4;\n",
        "1 - 2 0.5\n2 - 3 0.5\n3 - 4 1.5\n",
        "1 2 0,5\n2 3 1,5\n3 4 1\n",
        "1;2;0,5\n2;3;1,5\n3;4;1,0\n",
        "1,2,a;b\n2,3,c;d\n3,4,e;f\n",
        "1 2\t7\n2 3\t7\n3 4\t7\n",
        "1 2 {'weight': 1, 'x': 2}\n2 3 {}\n3 4 {}\n",
        "1 2 0.5\n2 3\n3 4\n",
        "Edge\n1 2\n2 3\n3 4\n",
        "Clashes in June, final\n\nleft right\n1 2\n2 3\n3 4\n",
        "Clashes;;\nu;v;\n1;2;\n;;\n2;3;\n3;4;\n",
        "sep=;\nu;v\n1;2\n2;3\n3;4\n",
        ",source,target\n0,1,2\n1,2,3\n2,3,4\n",
        ",0,1\n0,1,2\n1,2,3\n2,3,4\n3,4,3\n",
        '"from" "to"\n"1" 1 2\n"2" 2 3\n"3" 3 4\n',
        "id,u,v\n1,1,2\n2,2,3\n3,3,4\n",
        "Weight,TARGET,Source\n9,1,2\n9,2,3\n9,3,4\n",
        "source,target\n1,2\nsource,target\n2,3\n3,4\n",
        'source,target,note\n1,2,"two\nlines"\n2,3,\n3,4,x\n',
        ",,1,2\n,,2,3\n,,3,4\n",
        ",1,2,3,4\n2,1,0,1,0\n1,0,1,0,0\n3,0,1,0,1\n4,0,0,1,0\n",
        "1,2,3,4\n0,1,0,0\n1,0,1,0\n0,1,0,1\n0,0,1,0\n",
    ],
)
def test_numbered_tables_read_alike(tmp_path, content):
    assert edges_of(tmp_path, content) == path_through(1, 2, 3, 4)


@pytest.mark.parametrize(
    ("content", "labels"),
    [
        ("a b\n", "ab"),
        ('Art -> "Law, Civil"\n"Law, Civil" -> Bio\n', ["Art", "Law, Civil", "Bio"]),
        ("1.1 1.10\n1.10 1.2\n", ["1.1", "1.10", "1.2"]),
        ("a,b\nb,c;d\nc;d,e\n", ["a", "b", "c;d", "e"]),
        ("a b\nb c,d\nc,d e\n", ["a", "b", "c,d", "e"]),
        ("June, final\na;b;0,5\nb;c;1,5\n", "abc"),
        ("My graph\na\tb\nb\tc\t1.5\n", "abc"),
        ('"# a" //b\n//b c\n', ["# a", "//b", "c"]),
        ("(0, 0) (0, 1) {}\n(0, 1) (1, 1) {}\n", ["(0, 0)", "(0, 1)", "(1, 1)"]),
        ("a b\nb c\nc d\n", "abcd"),
        ("a b\nb 1\n1 2\n", "ab12"),
        ("a,b\nb,1\n", "ab1"),
        ("0001 0002\n0002 3\n", ["0001", "0002", "3"]),
        ("1,2.0\n2,3.0\n", ["1", "2.0", "3.0"]),
        ("start end\nend next\n", ["start", "end", "next"]),
        ("node1 node2\nnode2 node3\n", ["node1", "node2", "node3"]),
        ('Course A,Course B\nArt,"Law, Civil"\n"Law, Civil",Old Norse\n', ["Art", "Law, Civil", "Old Norse"]),
        ('"New York" Rome\nRome Bern\n', ["New York", "Rome", "Bern"]),
        ("New York\tRome\nRome\tLa Paz\n", ["New York", "Rome", "La Paz"]),
        ("Zoë;René\nRené;€\n".encode("cp1252"), ["Zoë", "René", "€"]),
        ("Clashes\n,a,b,c\na,,x,\nb,x,,x\nc,,x,\n", "abc"),
        ("a b c\na 0 1 0\nb 1 0 1\nc 0 1 0\n", "abc"),
        ("a,b,c\n0,1,0\n1,0,1\n0,1,0\n", "abc"),
        ("a 0 1 0\nb 1 0 1\nc 0 1 0\n", "abc"),
        (",a,b\na,0,1\nb,1,0\n", "ab"),
    ],
)
def test_labels_stay_as_written(tmp_path, content, labels):
    assert edges_of(tmp_path, content) == path_through(*labels)


@pytest.mark.parametrize(
    ("content", "flag", "reading", "edges"),
    [
        ("Host,Guest\nAnn,Bob\nBob,Cy\n", "--header", {"header": True}, 2),
        ("Dee,Eve\nAnn,Bob\nBob,Cy\n", "--no-header", {"header": False}, 3),
        ("art law math\nlaw math music\n", "--format cliques", {"format": "cliques"}, 5),
        ("4 2\n1 2\n1 3\n", "--no-header", {"header": False}, 3),
        ("1 2 3\n2 3 4\n", "--format edgelist", {"format": "edgelist"}, 2),
        ("1 2 3 4\n2 5\n", "--format cliques", {"format": "cliques"}, 7),
        ("0 1 5\n2 0 3\n1 2 0\n", "--format matrix", {"format": "matrix"}, 3),
        ("year,left,right\n2020,1,2\n2021,2,3\n", "--columns", {"columns": ("left", 3)}, 2),
        ("0 1 2 3\n1 0 1 0\n2 1 0 1\n3 0 1 0\n", "--header", {"header": True}, 2),
        ("0 1 2 3\n1 0 1 0\n2 1 0 1\n3 0 1 0\n", "--no-header", {"header": False}, 5),
        ("0,7,8\n1,7,9\n2,8,9\n3,9,5\n", "--columns 2,3", {"columns": (2, 3)}, 4),
        ("a\tpp\tb\nb\tpd\tc\nc\tpp\ta\n", "--columns 1,3", {"columns": (1, 3)}, 3),
        ("% bip unweighted\n1 2\n1 3\n", "--format edgelist", {"format": "edgelist"}, 2),
        ("a,b\nb,c\nc,A\n", "--merge-spellings", {"merge_spellings": True}, 3),
        ("1,2\n2,NaN\n", "--skip-missing", {"skip_missing": True}, 1),
        ("1,2\n#N/A,2\n", "--no-skip-missing", {"format": "edgelist", "skip_missing": False}, 2),
        ("exam1,exam2,shared\na,b,3\nb,c,0\n", "--skip-zeros", {"skip_zeros": True}, 1),
        ("1 2 0.5\n2 3 0.0\n", "--no-skip-zeros", {"skip_zeros": False}, 2),
        ("a,#b\n#b,c\nc,a\n", "--no-comments", {"comments": False}, 3),
        ("from,to\na,b\n#7,a\n", "--comments", {"comments": True}, 1),
        ("from,to\nAnn,Bob\nBob,An", "--format edgelist", {"format": "edgelist"}, 2),
        ("Schüler,Fach\n1,2\n1,3\n2,3\n2,4\n", "--format enrolments", {"format": "enrolments"}, 2),
        ("4 2 3\n3 5\n4\n5\n", "--format neighbors1", {"format": "neighbors1"}, 7),
        ("Ann,a,b,c\nBob,c,d\n", "--format schedules", {"format": "schedules", "header": False}, 4),
        ("student,Art,Law,Bio\nAnn,1,1,0\nBob,0,1,1\n", "--conflicts columns", {"conflicts": "columns"}, 2),
    ],
)
def test_an_ambiguous_table_names_the_flag_that_settles_it(tmp_path, content, flag, reading, edges):
    with pytest.raises(InputError, match=rf"table, line \d+: .*{flag}"):
        edges_of(tmp_path, content)
    assert len(edges_of(tmp_path, content, **reading)) == edges


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("1 2\n2 3\n3", "line 3: the row needs two labels"),
        ("u,v\n1,2\n2,\n", "line 3: the row needs two labels"),
        ('a,b\nb,"c', "line 2: .*never closed"),
        ("student,exam\nAnn,a\nBob,b\n", "nothing conflicts"),
        ("New York Rome\nRome Bern\n", "need quotes"),
        ("Room 1 Room 2\nRoom 2 Room 3\n", "need quotes"),
        ("(0, 0),(0, 1)\n(1, 1),(2, 1)\n", "quotes"),
        ("source,target\n", "no edges"),
        ("% sym unweighted\n% 3 3 3\n1 2\n2 3\n", "2 of its 3 edges"),
        ("student,exam\n1,7\n2\n", "line 3: the row needs two labels"),
        (",a,b,c\na,0,1,?\nb,1,0,1\nc,0,1,0\n", "line 2: expected a number"),
        ("a,b,c,\n0,1,1,a\n1,0,1,b\n1,1,0,c\n", "line 1"),
    ],
)
def test_a_fault_is_named(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        edges_of(tmp_path, content)


@pytest.mark.parametrize(("label", "separator"), [("{}", " "), ("{}", ","), ("v{}", "\t"), ('"room {}"', ";")])
def test_a_long_table_with_an_odd_row_reads_like_a_short_one(tmp_path, label, separator):
    rows = [separator.join([label.format(row % 1000), label.format(row % 1000 + 1), "x" * 400]) for row in range(3000)]
    rows[2900] = "  " + rows[2900]
    assert len(edges_of(tmp_path, "\n".join(rows) + "\n")) == 1000
    with pytest.raises(InputError, match="line 3001: the row needs two"):
        edges_of(tmp_path, "\n".join([*rows, "7"]))


def test_enrolments(tmp_path):
    content = "0001 0002 0003 \r\n0002 0004 \r\n0005 \r\n0002 0004 0006 0007 \r\n"
    assert len(edges_of(tmp_path, content, "exams.stu")) == len(edges_of(tmp_path, content)) == 9
    assert list(read_graph(tmp_path / "exams.stu")) == [f"000{exam}" for exam in range(1, 8)]
    with pytest.raises(InputError, match="cut short"):
        edges_of(tmp_path, content[:-4], "exams.stu")


@pytest.mark.parametrize("reading", [{}, {"format": "cliques"}])
@pytest.mark.parametrize(
    "content",
    [
        "student_id,course_id\n1,a\n2,b\n1,b\n2,c\n",
        "June\nExam;Room;Student\na;1;Ann\nb;2;Ann\nb;2;Bob\nc;1;Bob\n",
    ],
)
def test_a_students_exams_conflict_across_rows(tmp_path, content, reading):
    assert edges_of(tmp_path, content, **reading) == path_through(*"abc")


def test_enrolments_with_several_columns_of_exams(tmp_path):
    assert len(edges_of(tmp_path, "student,exam,exam 2\nAnn,a,b\nBob,b,c\n", format="cliques")) == 2
    with pytest.raises(InputError, match=r"--columns 1,2.*--columns 1,3"):
        edges_of(tmp_path, "student,class,subject\nAnn,7b,art\nAnn,7c,law\n")


@pytest.mark.parametrize(
    "content",
    [
        "exam1,exam2,exam3\na,b,\nc,b,\n,,a\n",
        "student,exam1,exam2,exam3,total\n91,a,b,,2\n92,b,,c,2\n",
        "exam3,exam2,exam1,student\n,b,a,Ann\nc,,b,Bob\n",
        "student,exams\nAnn,a;b\nBob,b;c\n",
        'exam,students\na,Ann\nb,"Ann, Bob"\nc,Bob\n',
        "student,course code,course name\nAnn,a,Art\n,b,Bio\nBob,b,Bio\n,c,Law\nCy,,\n",
        "from,to,weight\na,b,1\na Total,,1\nb,c,2\nGrand Total,,3\nSource: registry\n",
        "from,to\na,b\n#a,c\nb,c\n",
        ",a,b,c,Total\na,0,1,0,1\nb,1,0,1,2\nc,0,1,0,1\nTotal,1,2,1,4\n",
        '[{"student": 1, "courses": ["a", "b"]}, {"student": 2, "courses": ["b", "c"]}]',
    ],
)
def test_a_header_or_a_structure_settles_the_reading(tmp_path, caplog, content):
    assert edges_of(tmp_path, content) == path_through(*"abc") and not caplog.text


def test_a_doubt_far_down_a_long_table_is_found(tmp_path):
    rows = "".join(f"{row},{row + 1},5\n" for row in range(60_000))
    with pytest.raises(InputError, match=r"line 60002: .*--skip-zeros"):
        edges_of(tmp_path, f"u,v,weight\n{rows}0,2,0.0\n")


def test_a_header_above_named_exams_is_no_clique(tmp_path):
    assert edges_of(tmp_path, "Student,Exams\nAnn,a,b\nBob,b,c\n", format="cliques") == path_through(*"abc")


@pytest.mark.parametrize("end", ["\n", ";\n"])
def test_distinct_weights_are_not_taken_for_labels(tmp_path, end):
    assert len(edges_of(tmp_path, end.join(["0 6 8 3", "6 0 6 5", "8 6 0 2", "3 5 2 0", ""]))) == 6


def test_gml_keeps_control_characters_in_labels(tmp_path):
    labels = ["\x1b[0m", "\x9b", "é&"]
    assert edges_of(tmp_path, "\n".join(nx.generate_gml(nx.path_graph(labels)))) == path_through(*labels)


def presets(tmp_path, content, labels, edges=False):
    (tmp_path / "presets").write_bytes(content.encode())
    return load_terms({"precolor": tmp_path / "presets"}, as_graph(nx.path_graph(labels)), edges=edges)["precolor"]


@pytest.mark.parametrize(
    "content",
    [
        "1 0\n3 2\n",
        "# fixed\r\n1\t0\r\n\r\n3\t2\r\n1\t0\r\n",
        "Fixed slots\nexam;slot\n1;0\n3;2\n",
        "vertex,color\n1,0\n3,2\n",
        "vertex,color\n01,0E+00\n3,2\nTotal,2\n",
        "Colour,Vertex,Note\n0,1,x\n2.0,3,y\n",
    ],
)
def test_presets_are_keyed_by_the_graphs_labels(tmp_path, content):
    assert presets(tmp_path, content, [1, 2, 3]) == {1: 0, 3: 2}


def test_presets_read_awkward_labels_back(tmp_path):
    labels = ["a,b", " x\r\n", "=1+1", "#tag", -5, "'q", "\x1b"]
    text = 'a,b 0\n" x\\r\\n" 1\n=1+1 2\n"#tag" 3\n-5 4\n\'q 5\n"\\u001b" 6\n'
    table = 'vertex,color\r\n"a,b",0\r\n" x\r\n",1\r\n\'=1+1,2\r\n#tag,3\r\n-5,4\r\n\'\'q,5\r\n\x1b,6\r\n'
    expected = {label: color for color, label in enumerate(labels)}
    assert presets(tmp_path, text, labels) == presets(tmp_path, table, labels) == expected
    assert presets(tmp_path, "vertex,color\n' =1,0\n\\x1b,1\n", [" =1", "\x1b"]) == {" =1": 0, "\x1b": 1}
    assert presets(tmp_path, "'=a 1\n", ["=a", "'=a"]) == {"'=a": 1}


def test_presets_of_edges(tmp_path):
    for content in ("a b 1\nb a 1\n", "source,target,color\na,b,1\n"):
        assert presets(tmp_path, content, "abc", edges=True) == {("a", "b"): 1}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("9 0\n", "line 1: the graph has no vertex '9'"),
        ("9,0\n", "line 1: the graph has no vertex '9'"),
        ("9 red\n8 red\n1 0\n", "line 1: the graph has no vertex '9'"),
        ("1 1.5\n", "line 1: a colour is a name or a whole number"),
        ("1 0\n2 -1\n", "line 2: a colour is a name or a whole number"),
        ("1 0\n1 1\n", "line 2: vertex '1' gets the colour 1, but already has 0"),
        ("1 0\n2\n", "line 2: expected a vertex and a colour"),
        ("1 2 0\n", "--edges"),
    ],
)
def test_a_fault_in_presets_is_named(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        presets(tmp_path, content, [1, 2, 3])


def test_the_extension_adjlist_names_the_reading(tmp_path):
    (tmp_path / "graph.adjlist").write_text("0 1 9\n2 3 9\n4 5 9\n")
    assert sorted(bnp.read_graph(tmp_path / "graph.adjlist")[9]) == [0, 2, 4]
