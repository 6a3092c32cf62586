"""Tables as registries and spreadsheets export them: each column is accounted for, or the table is refused."""

import io

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import bnp
from bnp import InputError
from bnp.cli import main
from bnp.formats import load_terms
from bnp.graph.inputs import as_graph

PATH = {frozenset(("Maths", "Art")), frozenset(("Art", "Bio"))}
STAR = {frozenset(("Maths", other)) for other in ("Art", "History", "Art History")}


@pytest.fixture
def write(tmp_path):
    def file_with(rows, name="table.csv"):
        (tmp_path / name).write_text(rows.replace(" / ", "\n") + "\n")
        return tmp_path / name

    return file_with


def edges_of(graph):
    assert not list(nx.isolates(graph))
    return set(map(frozenset, graph.edges))


def edges_in_frame(frame):
    graph = nx.Graph(list(bnp.solve(frame, edges=True, multigraph=False).coloring))
    graph.add_nodes_from(bnp.solve(frame).coloring)
    return edges_of(graph)


def frame_of(rows):
    return pd.read_csv(io.StringIO(rows.replace(" / ", "\n")))


AS_FRAMES_TOO = [
    "Exam,Clashes with,Students / Maths,Art,3 / Art,Bio,3",
    "Exam A,Exam B,Valid from,Valid to / Maths,Art,2024,2025 / Art,Bio,2024,2026",
    "Team 1,Team 2,From,To / Maths,Art,9,10 / Art,Bio,10,11",
    "Student ID,Course,Term 1,Term 2 / 1,Maths,55,61 / 1,Art,70,72 / 2,Art,48,55 / 2,Bio,61,64",
    "ID,First Name,Last Name,Course Code / 1,Ann,Lee,Maths / 1,Ann,Lee,Art / 2,Bob,Roy,Art / 2,Bob,Roy,Bio",
    "Student Name,Student ID,Course / Ann,1,Maths / Ann,1,Art / Ann,2,Art / Ann,2,Bio",
    "Student,Course Title,Course Code / Ann,Seminar,Maths / Ann,Studio,Art / Bob,Studio,Art / Bob,Seminar,Bio",
]


@pytest.mark.parametrize(
    "rows",
    [
        *AS_FRAMES_TOO,
        "Student,Course,From,To / Ann,Maths,9:00,10:00 / Ann,Art,10:00,11:00 / Bob,Art,9:00,9:30 / Bob,Bio,9:30,11:00",
        "Student,Exam,Exam.1,Exam.2 / Ann,Maths,Art, / Bob,Art,,Bio",
        "Student,Subject 1,Subject 2,Elective 1,Elective 2 / Ann,Maths,,Art, / Bob,Art,,,Bio",
        "Student,First choice,Second choice,Third choice / Ann,Maths,Art, / Bob,Art,,Bio",
        "Student,Exam 1 Code,Exam 1 Name,Exam 2 Code,Exam 2 Name / Ann,Maths,Sums,Art,Oils / Bob,Art,Oils,Bio,Cells",
        "Exam,Student / Maths,Ann / Art,Bob / ,Ann / Bio,Bob",
        "Student,Exam / Ann,Maths / Ann,Art / Subtotal,2 / Bob,Art / Bob,Bio / Subtotal,2",
        "node,neighbor,km / Maths,Art,2 / Art,Bio,1",
        ",,0 / Maths,Art,2 / Art,Bio,1",
    ],
)
def test_the_columns_that_count_are_found(write, rows):
    assert edges_of(bnp.read_graph(write(rows))) == PATH


@pytest.mark.parametrize("rows", AS_FRAMES_TOO)
def test_the_columns_that_count_are_found_in_a_frame(rows):
    assert edges_in_frame(frame_of(rows)) == PATH


def test_a_name_made_of_other_names_is_one_exam(write):
    rows = "student,exam / Ann,History / Ann,Maths / Bob,Art / Bob,Maths / Cy,Art History / Cy,Maths"
    assert edges_of(bnp.read_graph(write(rows))) == STAR


DOUBTS_IN_FRAMES_TOO = [
    "Student,Exam 1,Exam 2,Resit / Ann,Maths,Art,Bio / Bob,Law,Bio,",
    "Student,Core,Option 1,Option 2 / Ann,Maths,Art,Bio / Bob,Law,Bio,Art",
    "Student,Exam A,Exam B / Ann,1,1 / Bob,0,1 / Cy,1,0",
    "Student ID,Subject,Catalog Nbr / 1,MATH,101 / 1,MATH,102 / 1,PHYS,101",
    "student,exam,enrolled / Ann,Maths,1 / Ann,Art,0 / Ann,Bio,1",
    "source,target,adjacent / a,b,True / a,c,False / b,c,True",
]


@pytest.mark.parametrize(
    "rows",
    [
        *DOUBTS_IN_FRAMES_TOO,
        "Student,Exam 1,Exam 2,Exam 3 / Ann,Y,Y,N / Bob,N,Y,Y / Cy,Y,N,Y / Di,Y,N,N",
        'student,courses / Ann,"Maths, Art" / Bob,Art; Bio / Cy,Law',
        'student,courses / Ann,"Art, Maths" / Bob,History / Cy,Art History / Di,Art',
        "0,1 / 101,108 / 101,115 / 108,115",
        ",0,1,2 / 0,101,108,9 / 1,101,115,9 / 2,108,115,7",
        "# 1 / 2 6 / 3 5 / # 2 / 3 6",
        "a b {'separation': 2} / b c {'separation': 3}",
        "*Vertices 2 / *Edges / 1 2 1.0 separation 2",
    ],
)
def test_a_column_in_doubt_refuses_the_table(write, rows):
    with pytest.raises(InputError, match=r"may|separation|series"):
        bnp.read_graph(write(rows))


@pytest.mark.parametrize("rows", DOUBTS_IN_FRAMES_TOO)
def test_a_column_in_doubt_refuses_the_frame(rows):
    with pytest.raises(InputError, match=r"may|cannot tell"):
        bnp.solve(frame_of(rows))


@pytest.mark.parametrize(
    ("rows", "reading", "counts"),
    [
        ("0.0 1.0 / 2.0 3.0 / 3.0 4.0 / 4.0 2.0", {}, (5, 4)),
        ("0 3 inf 1 / 3 0 2 inf / inf 2 0 4 / 1 inf 4 0", {}, (4, 4)),
        ("Student ID,EN105,EN106,MA103 / 1001,1,1,0 / 1002,0,1,1", {"conflicts": "columns"}, (3, 2)),
    ],
)
def test_numbers_that_look_like_labels(write, rows, reading, counts):
    graph = bnp.read_graph(write(rows), **reading)
    assert (len(graph), len(graph.edges)) == counts


def test_arrays_in_a_frame_are_lists():
    frame = pd.DataFrame({"student": ["Ann", "Bob"], "exams": [np.array(["Maths", "Art"]), np.array(["Art", "Bio"])]})
    assert edges_in_frame(frame) == PATH


SHANNON = nx.MultiGraph(2 * [(0, 1), (1, 2), (2, 0)])


@pytest.mark.parametrize("writer", [nx.write_adjlist, nx.write_multiline_adjlist])
def test_a_neighbour_that_is_listed_twice_may_be_a_parallel_edge(tmp_path, writer):
    writer(SHANNON, path := tmp_path / ("g.adjlist" if writer is nx.write_adjlist else "g.txt"))
    with pytest.raises(InputError, match="--multigraph"):
        bnp.read_graph(path, edges=True)
    assert len(bnp.read_graph(path, edges=True, multigraph=True).edges) == 6
    assert len(bnp.read_graph(path).edges) == 3


@pytest.mark.parametrize(
    "lists", [SHANNON.adj, nx.to_dict_of_dicts(SHANNON), [[1, 1, 2, 2], [0, 0, 2, 2], [0, 0, 1, 1]]]
)
def test_parallel_edges_in_containers(lists):
    with pytest.raises(InputError, match="multigraph"):
        bnp.chromatic_number(lists, edges=True)
    assert bnp.chromatic_number(lists, edges=True, multigraph=True) == 6


@pytest.mark.parametrize(
    "rows",
    [
        ",node,slot / 0,2,1 / 1,3,0",
        "index,node,color / 0,2,1 / 1,3,0",
        "slot,exam / 1,2 / 0,3",
        "exam,students,slot / 2,120,1 / 3,14,0 / Total,134,",
    ],
)
def test_presets_come_from_the_columns_that_the_header_names(write, rows):
    assert load_terms({"precolor": write(rows)}, as_graph(nx.path_graph(4)))["precolor"] == {2: 1, 3: 0}


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("exam,slot1,slot2 / a,1,0 / b,0,1", "ticks"),
        ("exam,slot1,slot2 / a,x, / b,,x", "ticks"),
        ("exam,slots / a, / b,", "no lists"),
        ("exam,forbidden slots / a,Mon / b,Tue", "rules colours out"),
        ("exam,slots / a,1-3 / b,2", "stand for several"),
        ("exam,slots / a,any / b,Mon", "stand for several"),
        ("exam,slots / a,Mon/Tue / b,Mon", "stand for several"),
    ],
)
def test_lists_that_do_not_name_each_colour_are_refused(write, capsys, rows, cause):
    assert main(["solve", str(write("source,target / a,b")), "--lists", str(write(rows, "lists.csv"))]) == 2
    assert cause in capsys.readouterr().err
