"""A file is read as the graph that it is, or refused. It never passes for an edge list that it is not."""

import json
import random

import networkx as nx
import numpy as np
import openpyxl
import pytest
from messy_tables import offered_readings
from scipy import sparse

import bnp
from bnp import InputError, read_graph
from bnp.cli import main


def numbered(graph):
    return nx.relabel_nodes(graph, lambda vertex: vertex + 1)


GRAPHS = [
    numbered(each)
    for each in (
        nx.wheel_graph(6),
        nx.petersen_graph(),
        nx.complete_graph(5),
        nx.disjoint_union(nx.gnp_random_graph(30, 0.2, 1), nx.empty_graph(1)),
        nx.random_regular_graph(3, 300, 1),
    )
]


@pytest.fixture
def read(tmp_path):
    def graph_in(content, name="file", **reading):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_graph(tmp_path / name, **reading)

    return graph_in


def assert_same(found, graph, label=str):
    assert nx.relabel_nodes(found, str).adj == nx.relabel_nodes(graph, label).adj


def rows(graph, pattern, separator=" ", label=str):
    lists = ((label(vertex), list(map(label, graph[vertex]))) for vertex in graph)
    return "".join(pattern.format(own, separator.join(others), len(others)) + "\n" for own, others in lists)


@pytest.mark.parametrize("graph", GRAPHS)
@pytest.mark.parametrize(
    ("header", "pattern", "separator"),
    [
        ("", "{}: {}", " "),
        ("", "{}:{}", ","),
        ("My map\n", "{} : [{}]", ", "),
        ("", "{} -> {}", ", "),
        ("", "{} -> {}", " -> "),
        ("", "{} = {{{}}}", ", "),
        ("", "{} {}", " "),
        ("", "{},{}", ","),
        ("", "{}\t{}", ","),
        ("", "{0} {2} {1}", " "),
        ("region;neighbours\n", "{};{}", " "),
        ("id,name,adjacent\n", '{},x,"{}"', ", "),
        ("id,n1,n2,n3\n", "{},{}", ","),
    ],
)
def test_lists_of_neighbours(read, graph, header, pattern, separator):
    for label in str, "R{}".format:
        assert_same(read(header + rows(graph, pattern, separator, label)), graph, label)


@pytest.mark.parametrize("graph", GRAPHS[:3] + GRAPHS[4:])
@pytest.mark.parametrize("pattern", ["{1}", "{2} {1}", "0.5 -1.25 {1}"])
def test_lists_whose_vertex_is_the_rows_number(read, graph, pattern):
    assert_same(read(f"{len(graph)}\n" + rows(graph, pattern)), graph)


def test_names_with_blanks_in_lists(read):
    found = read('state,borders\nNew York,"Vermont, New Jersey"\nVermont,New York\nNew Jersey,New York\nHawaii,\n')
    assert dict(found.degree) == {"New York": 2, "Vermont": 1, "New Jersey": 1, "Hawaii": 0}


@pytest.mark.parametrize("graph", GRAPHS[:2])
@pytest.mark.parametrize(
    "write",
    [
        lambda graph: json.dumps(nx.to_dict_of_lists(graph)),
        lambda graph: repr(nx.to_dict_of_lists(graph)),
        lambda graph: repr(list(graph.edges)),
        lambda graph: json.dumps(nx.cytoscape_data(graph)),
        lambda graph: json.dumps({"vertices": list(graph), "edges": list(graph.edges)}),
        lambda graph: json.dumps([{"from": tail, "to": head} for tail, head in graph.edges]),
        lambda graph: json.dumps(
            {
                "nodes": [{"name": str(vertex)} for vertex in graph],
                "links": [{"source": tail - 1, "target": head - 1} for tail, head in graph.edges],
            }
        ),
        lambda graph: f"*Vertices {len(graph)}\n*Edgeslist\n" + rows(graph, "{} {}"),
    ],
)
def test_json_python_and_pajek_layouts(read, graph, write):
    assert_same(read(write(graph)), graph)


@pytest.mark.parametrize("graph", GRAPHS[:2])
@pytest.mark.parametrize(
    ("header", "pattern"),
    [
        ("", "edge({},{})."),
        ("", "G.add_edge({}, {})"),
        ("", "INSERT INTO edges VALUES ({}, {});"),
        ("edges:\n", "  - [{}, {}]"),
        ("int edges[][2] = {\n", "{{{}, {}}},"),
        ("n = 6;\nE = [\n", "|{}, {}"),
        ("", "source={} target={}"),
        ("", "addEdge {} {}"),
        ("[Edges:10]\n", "7{0}{1}, {0}, {1}"),
        ("", "0.{}1 1.{}5"),
        ("99\n", "{} {}"),
    ],
)
def test_another_language_is_refused(read, graph, header, pattern):
    with pytest.raises(InputError, match=r"file, line \d+: "):
        read(header + "".join(pattern.format(*edge) + "\n" for edge in graph.edges))


def test_a_word_in_every_row_leaves_the_other_columns_to_choose(read):
    content = "".join(f"addEdge {tail} {head}\n" for tail, head in GRAPHS[1].edges)
    with pytest.raises(InputError) as refusal:
        read(content)
    assert {"format": "edgelist", "header": False, "columns": [2, 3]} in [
        keywords for keywords, _ in offered_readings(str(refusal.value))
    ]
    assert_same(read(content, columns=[2, 3]), GRAPHS[1])


@pytest.mark.parametrize("seed", range(40))
def test_a_plain_edge_list_is_never_taken_for_something_else(read, seed):
    generator = random.Random(seed)
    graph = nx.gnm_random_graph(generator.choice([5, 8, 40, 400]), generator.choice([9, 30, 300]), seed)
    graph.remove_nodes_from(list(nx.isolates(graph)))
    pattern = generator.choice(["{} {}", "{},{},0.{}5", "{}\t{}\t{}00", "{} -> {}", "{};{};t{}"])
    lines = [pattern.format(*edge, generator.randint(5, 9)) + "\n" for edge in graph.edges]
    assert_same(read("".join(lines)), graph)


@pytest.mark.parametrize("counts", ["5\n3\n", "3\n5\n", "5 3\n", "# counts\n5 3\n"])
def test_counts_reveal_a_vertex_with_no_edge(read, counts):
    assert dict(read(counts + "0 1\n1 2\n2 0\n").degree) == {0: 2, 1: 2, 2: 2, 3: 0, 4: 0}


@pytest.mark.parametrize("counts", ["5\n4\n", "5 9\n", "30\n"])
def test_counts_that_do_not_match_are_refused(read, counts):
    with pytest.raises(InputError, match="cut short"):
        read(counts + "0 1\n1 2\n2 0\n")


@pytest.mark.parametrize(
    ("content", "name", "vertices", "edges"),
    [
        ("source,target\nAnn,Mary Jane\nMary,Jane\nJane,Ann\n", "file", 4, 3),
        ("0001 0002\n0001 0003\n0001 0004\n", "pairs.stu", 4, 3),
        ("1 2 40\n1 3 20\n1 4 30\n", "file", 4, 3),
        ("Graph 1\nAnn Bob\nBob Cy\n", "file", 3, 2),
        ('{"nodes": [1, 2], "edges": []}', "file", 2, 0),
        ("3\n0 1\n1 2\n-1 -1\n", "file", 3, 2),
        ("6 2\n1 4\n4 1\n1 6\n6 1\n", "file", 6, 2),
        ("3\n1\n0 2\n1\n", "file", 3, 2),
        ("3 3\n0 1 1\n1 0 0\n1 0 0\n", "file", 3, 2),
        ("0 -> 1 -> 2 -> NULL\n1 -> 0 -> 2 -> NULL\n2 -> 0 -> 1 -> NULL\n", "file", 3, 3),
        ("1 2 3\n2 1 0\n3 1 0\n4 0 0\n", "file", 4, 2),
        ("state,neighbors\nA,B and C\nB,A/C\nC,A and B\nD,none\n", "file", 4, 3),
        ('{"graph": {"a": ["b", "c"], "b": ["c"]}}', "file", 3, 3),
        ('[["from", "to"], ["a", "b"], ["b", "c"]]', "file", 3, 2),
    ],
)
def test_near_misses(read, content, name, vertices, edges):
    found = read(content, name)
    assert (len(found), found.size()) == (vertices, edges)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('{"source": [1, 2, 3], "target": [2, 3, 1]}', "a part of a graph"),
        ("0\t2,3\n1\t2,4\n2\t0,4\n", "--format adjlist"),
        ("0 3 map ID\n1 2 1.5\n2 1 1.5\n2 3 2.5\n", "--header"),
        ("DL n=3\nformat = nodelist1\ndata:\n1 2 3\n", "UCINET"),
        ("a Ann\nb Bob\n#\na b\n", "Trivial Graph Format"),
        ("1 pp 2\n2 pp 3\n", "--columns 1,3"),
        ("a -> b -> c\nc -> d -> e\n", "may hold several vertices"),
    ],
)
def test_near_misses_that_are_refused(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


def test_two_columns_with_no_common_label_are_edges_or_enrolments(read):
    content, triangle = "ann art\nann law\nann music\nbob art\n", nx.complete_graph(["art", "law", "music"])
    for name in "file", "exams.stu":  # students whose names look like the exams' leave even a .stu file ambiguous
        with pytest.raises(InputError, match=r"share no label.*--format edgelist.*--format enrolments"):
            read(content, name)
    assert len(read(content, format="edgelist")) == 5
    assert_same(read(content, format="enrolments"), triangle)
    assert_same(read(content.replace("ann", "s1").replace("bob", "s2"), "exams.stu"), triangle)


def test_neighbour_tables_with_islands_and_blank_repeats(read):
    found = read("code,name,other\nA,a,B\n,,C\nI,i,\nB,b,C\n", columns=["code", "other"])
    assert dict(found.degree) == {"A": 2, "B": 2, "C": 2, "I": 0}
    for content in "from,to\nA,B\nA,C\n,D\n", "from,to\nA,B\nA,\nB,C\n":
        with pytest.raises(InputError, match="the row needs two labels"):
            read(content)
    with pytest.raises(InputError, match="the column 'source' is empty"):
        read("source,target,weight\n,a,1\n,b,2\n")


def test_a_matrix_with_ids_and_a_count(read):
    lines = (f"{700 + 7 * at} " + " ".join(map(str, row)) for at, row in enumerate(nx.to_numpy_array(GRAPHS[0])))
    assert_same(read("6\n" + "\n".join(lines) + "\n"), GRAPHS[0], lambda vertex: str(693 + 7 * vertex))


def test_arrays(tmp_path):
    graph = nx.wheel_graph(6)
    np.save(tmp_path / "matrix.npy", nx.to_numpy_array(graph))
    np.save(tmp_path / "edges.npy", np.array(graph.edges))
    np.savez_compressed(tmp_path / "one.npz", nx.to_numpy_array(graph))
    sparse.save_npz(tmp_path / "sparse.npz", nx.to_scipy_sparse_array(graph))
    for path in list(tmp_path.iterdir()):
        assert_same(read_graph(path), graph)
    np.savez(tmp_path / "two.npz", weights=np.ones(6), edges=np.array(graph.edges))
    with pytest.raises(InputError, match="--index"):
        read_graph(tmp_path / "two.npz")
    assert_same(read_graph(tmp_path / "two.npz", index=2), graph)
    np.save(tmp_path / "pickled.npy", np.array([{}], object))
    with pytest.raises(InputError, match="Python objects"):
        read_graph(tmp_path / "pickled.npy")


def test_a_workbook_holds_any_table_and_takes_a_colouring(tmp_path):
    workbook, labels = openpyxl.Workbook(), ["=1+1", "007", "a, b"]
    for row in [
        ["Clashes"],
        [],
        [None, *labels],
        *([label, *(label != other for other in labels)] for label in labels),
    ]:
        workbook.active.append(row)
    for cell in (cell for row in workbook.active for cell in row if cell.value == labels[0]):
        cell.data_type = "s"
    workbook.save(book := tmp_path / "book.xlsx")
    assert_same(read_graph(book), nx.complete_graph(labels))
    assert main(["solve", str(book), "--output", str(tmp_path / "colours.xlsx")]) == 0
    written = list(openpyxl.load_workbook(tmp_path / "colours.xlsx").active)
    assert [(row[0].value, row[0].data_type) for row in written[1:]] == [(label, "s") for label in labels]
    assert main(["solve", str(book), "--precolor", str(tmp_path / "colours.xlsx")]) == 0
    workbook.create_sheet("More").append([1, 2])
    workbook.save(book)
    with pytest.raises(InputError, match="--index: 1 for 'Sheet', 2 for 'More'"):
        read_graph(book)
    assert list(read_graph(book, index=2).edges) == [(1, 2)]


def test_a_code_page_never_merges_labels(read):
    content = "from,to\nСтол,Лес\nЛес,Стола\n".encode("cp866")  # whose "а" is a Western no-break space
    with pytest.raises(InputError, match="--encoding"):
        read(content)
    assert list(read(content, encoding="cp866")) == ["Стол", "Лес", "Стола"]
    with pytest.raises(InputError, match="unknown encoding"):
        read(content, encoding="russian")


def test_xml_names_its_own_encoding(read):
    content = '<?xml version="1.0" encoding="ISO-8859-2"?><graphml><graph><node id="Łódź"/></graph></graphml>'
    assert list(read(content.encode("iso8859-2"))) == ["Łódź"]


@pytest.mark.parametrize(
    ("content", "edges", "warning"),
    [
        ("%%MatrixMarket matrix coordinate unsigned-integer symmetric\n3 3 2\n2 1 1\n3 2 0\n", 1, ""),
        ("p edge 2 1\nd 2 L2\nx MINLENGTH 0\nv 1 0 0\ne 1 2\n", 1, ""),
        ("p band 2 2\ne 1 1 9\ne 1 2 1\n", 1, "loop"),
    ],
)
def test_what_is_dropped_is_named_if_it_could_matter(read, caplog, content, edges, warning):
    assert read(content).size() == edges
    assert [warning in record.getMessage() for record in caplog.records] == [True] * bool(warning)


@pytest.mark.parametrize("command", ["solve", "fractional"])
def test_the_answer_says_how_the_file_was_read(tmp_path, capsys, command):
    (tmp_path / "file").write_text("weight,from,to\n5,a,b\n5,b,c\n")
    assert main([command, str(tmp_path / "file")]) == 0
    assert "read as an edge list, with the ends in columns 2 and 3" in capsys.readouterr().out.splitlines()[-1]


def test_a_neighbour_mapping_is_a_graph():
    assert bnp.chromatic_number(nx.to_dict_of_lists(nx.petersen_graph())) == 3


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ("p band 2 1\ne 1 2 12\n", "dimacs"),
        ("from,to,min separation\na,b,2\n", "edgelist"),
        ("graph { a -- b [separation=2] }", "dot"),
        ('{"nodes": [1, 2], "edges": [{"source": 1, "target": 2, "separation": 2}]}', "json"),
        *(
            ("\n".join(getattr(nx, f"generate_{name}")(nx.Graph([(0, 1, {"separation": 2})]))), name)
            for name in ("gml", "graphml", "gexf")
        ),
    ],
)
def test_separations_are_dropped_only_if_the_format_is_named(read, content, name):
    with pytest.raises(InputError, match=f"some way apart.*--format {name}"):
        read(content)
    assert read(content, format=name).size() == 1


@pytest.mark.parametrize(
    "content",
    [
        '{"elements": {"nodes": [{"data": {"id": "a"}}, {"data": {"id": "b"}}, {"data": {"id": "c"}}], "edges": '
        '[{"data": {"source": "a", "target": "b"}}, {"data": {"source": "c", "target": "b"}}]}}',
        '[{"data": {"id": "a"}}, {"data": {"id": "b"}}, {"data": {"id": "c"}}, '
        '{"data": {"id": "ab", "source": "a", "target": "b"}}, {"data": {"source": "b", "target": "c"}}]',
        '<gexf xmlns="http://gexf.net/1.3"><graph><nodes><node id="1" label="a"/><node id="2" label="b"/><node id="3" '
        'label="c"/></nodes><edges><edge source="1" target="2"/><edge source="2" target="3" type="directed"/></edges>'
        "</graph></gexf>",
        '*Vertices 3 1\n1 "b"\n2 "a"\n3 "c"\n*Matrix\n1 1\n',
    ],
)
def test_dialects(read, content):
    assert_same(read(content), nx.path_graph("abc"))


def test_json_with_two_readings_or_a_repeated_key(read):
    content = json.dumps({"Ann": ["art", "law"], "Bob": ["law", "music"], "Cy": []})
    with pytest.raises(InputError, match="--format enrolments"):
        read(content)
    assert_same(read(content, format="enrolments"), nx.path_graph(["art", "law", "music"]))
    for content in '{"a": ["b"], "b": ["c"], "a": ["c"]}', "{'a': ['b'], 'b': ['c'], 'a': ['c']}":
        with pytest.raises(InputError, match="the key 'a' twice"):
            read(content)


def test_merged_cells_count_in_each_row_and_formulas_need_values(tmp_path):
    workbook = openpyxl.Workbook()
    for row in ["Clashes"], ["from", "to"], ["a", "b"], [None, "c"], ["b", "c"], ["a", "d"]:
        workbook.active.append(row)
    workbook.active.merge_cells("A1:B1")
    workbook.active.merge_cells("A3:A4")
    workbook.save(book := tmp_path / "book.xlsx")
    assert_same(read_graph(book), nx.Graph(["ab", "ac", "bc", "ad"]))
    workbook.active.append(["=B5", "=B6"])
    workbook.save(book)
    with pytest.raises(InputError, match="the formula in A7 has no stored value"):
        read_graph(book)


def test_the_answer_counts_the_loops(tmp_path, capsys):
    (tmp_path / "file").write_text("from,to\na,b\na,a\nb,b\n")
    assert main(["solve", str(tmp_path / "file"), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["dropped_loops"] == 2
