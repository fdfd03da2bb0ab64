import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from jmoead import Front
from jmoead.files import read_table
from jmoead.problem.signature import make_signature

NAMES = ("mass", "cost")
VALUES = [[0.5, 1200.0], [-1.25, 0.001]]
CLEAN = "mass,cost\n0.5,1200\n-1.25,1e-3\n"


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("tables") / "points.csv"


def read(path, content, names=NAMES):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_table(path, names).tolist()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends_do_not_matter(path, encoding, newline):
    assert read(path, CLEAN.replace("\n", newline).encode(encoding)) == VALUES


@pytest.mark.parametrize(
    "content",
    [
        "0.5,1200\n-1.25,1e-3",
        "  0.5   1.2E+03\n -1.25\t1.0D-3 \n",
        "0.5, 1200,\n-1.25, .001,\n",
        "mass;cost\n0,5;1200\n-1,25;0,001\n",
        "sep=;\nmass;cost\n0,5;1.200,0\n−1,25;1E-03\n",
        "0,5\t1\u00a0200\n-1,25\t0,001\n",
        "0,5 1200\n-1,25 0,001\n",
        '"0,5","1200"\n"-1,25","0,001"\n',
        "Run 3 of 2024\n\nmass,cost\n\n0.5,1200\n,\n-1.25,0.001\n\nMade by hand\n",
        "My front,\nmass,cost\nkg,EUR\n0.5,1200\nmass,cost\n-1.25,0.001\n",
        "# cost mass\n1200 0.5 # best\n# skipped\n0.001 -1.25\n",
        "note, Cost ,MASS\nfine,1200,0.5\n,0.001,-1.25\n",
        "mass,cost,note\n0.5,1200\n-1.25,0.001,odd\n",
        "mass,cost\nkg,-\n0.5,1200\n-1.25,0.001\n",
        "mass,cost\n-,-\n0.5,1200\n-1.25,0.001\n",
        "mass,cost\n1,EUR/m^2\n0.5,1200\n-1.25,0.001\n",
        "mass,cost\n%,1\n0.5,1200\n-1.25,0.001\n",
        "cost;mass\n[k€];n/a\n1200;0,5\n0,001;-1,25\n",
        "a b\n- widgets\n0.5 1200\n-1.25 0.001\n",
        "# mass cost\nkg -\n0.5 1200\n-1.25 0.001\n",
        "a,b\n,widgets\n0.5,1200\n-1.25,0.001\n",
        "id,cost,mass\n-,$,kg\n1,1200,0.5\n2,0.001,-1.25\n",
        "Cost [EUR],Mass (kg)\n1200,0.5\n0.001,-1.25\n",
        ",0,1\n0,0.5,1200\n1,-1.25,0.001\n",
        ",a,b\n0,0.5,1200\n1,-1.25,0.001\n",
        'mass,note,cost\n0.5,"cracked\n\n# at 3, twice",1200\n-1.25,batch 3 # new,0.001\n',
        '"mass\n[kg]",cost\n0.5,1200 # was 3, or 4\n-1.25,0.001\n',
        'mass,cost,note\n0.5,1200,"\n-1.25,0.001,"\n',
        'mass,cost,note\n0.5,1200,"cracked\n-1.25,0.001\n',
        '"Run 3\n# 5" pipe, "old\nmass,cost\n0.5,1200\n-1.25,0.001\n',
        "mass\tnote\tcost\n0.5\t# new\t1200\n-1.25\t\t0.001\t# best\n",
        CLEAN.encode() + b"\x1a\0\0\0\0",
        "Größe,Kosten\n0.5,1200\n-1.25,0.001\n".encode("cp1252"),
    ],
)
def test_tables_as_people_save_them_give_the_clean_values(path, content):
    assert read(path, content) == VALUES


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no rows of numbers"),
        ("mass,cost\n", "no rows of numbers"),
        (b"PK\x03\x04", "Save the table as CSV"),
        ("1,2\n3,abc\n5,6\n", r"line 2, column 2: 'abc'"),
        ("abc,2\n3,4\n5,6\n", r"line 1, column 1: 'abc'"),
        ("#N/A,2\n3,4\n", r"line 1, column 1: '#N/A'"),
        ("mass,cost\n1,abc\n3,4\n", r"line 2, column 2: 'abc'"),
        ("mass,cost\n2,kg\n3,4\n", r"line 2, column 2: 'kg'"),
        ("mass,cost\n1,-\n3,4\n", r"line 2, column 2: '-'"),
        ("mass,cost\n1,2kg\n3,4\n", r"line 2, column 2: '2kg'"),
        ("mass,cost\nnan,nan\n3,4\n", r"line 2, column 1: 'nan'"),
        ("mass,cost\nkg,-\n-,-\n3,4\n", r"line 3, column 1: '-'"),
        ("-,kg\n3,4\n", r"line 1, column 2: 'kg'"),
        ("1,2\n3,nan\n", "line 2, column 2: 'nan' is not a finite"),
        ("1,2\n3,1e999\n", "'1e999' is not a finite"),
        ("1,2\n,4\n5,6\n", "line 2, column 1: a value is missing"),
        ("1,2\n3,4\n5\n", "line 3 has 1 value"),
        ("mass,cost\n1,\n2,\n", "line 2 has 1 value"),
        ("1,2,3\n4,5,6\n", "expected 2 columns"),
        ("mass,cost\n0,5,1,5\n", "If commas are decimal marks"),
        ("1,234;5\n", "line 1, column 1: '1,234' could mean 1234 or 1.234"),
        ("0,5;1.234\n", "line 1, column 2: '1.234' could mean 1234 or 1.234"),
        ("cost,weight\n1,2\n", "lacks 'mass'"),
        ("mass,mass,cost\n1,2,3\n", "2 columns 'mass'"),
        ("id,mass,cost\n1,1,2\n2,3,4\nTotal,4,6\n", "line 4, column 1: 'Total'"),
    ],
)
def test_damaged_or_ambiguous_tables_are_refused_with_the_cause(path, content, message):
    with pytest.raises(ValueError, match=f"points.csv: .*{message}"):
        read(path, content)


def test_the_numbered_header_of_pandas_is_not_taken_for_a_point(path):
    with pytest.raises(ValueError, match="could be a header or a point"):
        read(path, pd.DataFrame(np.full((2, 3), 0.5)).to_csv(index=False), None)


def test_a_blank_unit_does_not_make_its_column_a_row_index(path):
    assert read(path, "ratio,mass\n,kg\n0.5,2\n", None) == [[0.5, 2]]


def test_a_column_that_stands_in_for_a_missing_one_is_pointed_out(path):
    with pytest.warns(UserWarning, match="lacks 'mass', so its columns are read by position"):
        assert read(path, "id,cost\n1,2\n") == [[1, 2]]


def test_a_note_that_starts_like_a_comment_keeps_its_row(path):
    with pytest.warns(UserWarning, match="Line 2 starts like a comment"):
        assert read(path, "note,mass,cost\n#3 cracked,0.5,1200\n# 7,7,7\nok,-1.25,.001\n") == VALUES


def test_a_note_in_a_legacy_code_page_spoils_no_name(path):
    content = "note,größe\n".encode() + "trüb,2\n".encode("cp1252")
    assert read(path, content, ["größe"]) == [[2]]


def test_a_file_beyond_the_limit_is_refused_unparsed(tmp_path):
    with (tmp_path / "film.csv").open("wb") as file:
        file.truncate(201 * 10**6)
    with pytest.raises(ValueError, match=r"film\.csv: .* limit of 100 MB"):
        read_table(tmp_path / "film.csv")


def test_one_column_is_a_table(path):
    assert read(path, "x1\n0.5\n2\n", ["x1"]) == [[0.5], [2]]


def test_our_own_files_are_read_by_name(path):
    signature = make_signature(2, 2, variable_names=["=a", "b, c"], objective_names=["größe", "-d"])
    front = Front(np.array(VALUES), np.array(VALUES) / 3, signature)
    front.to_csv(path)
    np.testing.assert_array_equal(read_table(path, signature.variable_names), front.x)
    np.testing.assert_array_equal(read_table(path, signature.objective_names), front.f)


@given(
    arrays(float, (3, 2), elements=st.floats(allow_nan=False, allow_infinity=False)),
    st.sampled_from(",;\t |"),
)
def test_numbers_survive_numpy_exactly(path, values, separator):
    np.savetxt(path, values, delimiter=separator)
    np.testing.assert_array_equal(read_table(path), values)


@given(st.text('019.,;e- \t\n"#ab', max_size=30))
def test_any_text_gives_a_finite_table_or_a_message(path, text):
    path.write_text(text)
    try:
        table = read_table(path)
    except ValueError as error:
        assert "line" in str(error)
    else:
        assert table.size and np.isfinite(table).all()
