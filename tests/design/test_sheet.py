import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hstflow.design.selection import Selection
from hstflow.design.times import order_times
from hstflow.errors import HstflowError
from hstflow.inputs.sheets import read_sheet

ROWS = [["sample", "time"], ["001", "7.5"], ["NA", "7.5"], ["1e5", "10"], ["é b", "10"]]
EXPECTED = [("001", "7.5"), ("NA", "7.5"), ("1e5", "10"), ("é b", "10")]


def joined(rows, delimiter="\t", end="\n"):
    return "".join(delimiter.join(row) + end for row in rows)


def read(tmp_path, content, with_files=False, **selection):
    path = tmp_path / "sheet.txt"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_sheet(path, Selection(**selection), with_files)


def pairs(sheet):
    return [(row["sample"], row["time"].replace(",", ".")) for row in sheet.rows]


@pytest.mark.parametrize(
    "content",
    [
        joined(ROWS, ",", "\r\n"),
        joined(ROWS, "\t", "\r"),
        joined(ROWS, ";").replace(".", ","),
        joined(ROWS).encode("utf-8-sig"),
        joined(ROWS).encode("utf-16"),
        joined(ROWS).encode("cp1252"),
        "My time course, 2024\n\n" + joined([[" Sample ID ", "TIME"], ["", ""], *ROWS[:0:-1]]),
        joined([[*row, "extra"] for row in ROWS]),
        joined([['"time"', '"x"'], *([f'"{a}"', b, "1"] for a, b in ROWS[1:])], " "),
    ],
)
def test_every_spelling_of_a_sheet_reads_alike(tmp_path, content):
    assert pairs(read(tmp_path, content)) == EXPECTED


@pytest.mark.parametrize("encoding", ["mac_roman", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("padding", ["", " "])
def test_an_encoding_that_cannot_be_told_is_refused(tmp_path, encoding, padding):
    with pytest.raises(HstflowError, match="save it as UTF-8"):
        read(tmp_path, f"sample,time\nmère,1\nb,1\nc,2\n{padding}".encode(encoding))


def test_a_guessed_encoding_is_reported(tmp_path):
    assert "read as Windows-1252" in read(tmp_path, joined(ROWS).encode("cp1252")).notes[0]
    assert read(tmp_path, joined(ROWS)).notes == []


def test_reads_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in [["A title"], [], ROWS[0], *([name, float(time)] for name, time in ROWS[1:])]:
        book.active.append(row)
    book.save(tmp_path / "sheet.xlsx")
    assert pairs(read_sheet(tmp_path / "sheet.xlsx", Selection(), False)) == EXPECTED


@pytest.mark.parametrize(
    "times",
    [
        ["-24", "7.5", "8", "10"],
        ["d8", "Day 15", "day 100"],
        ["E7.5", "E9", "E10.5"],
        ["0", "30 min", "2 h", "1 day", "2wk"],
        ["d-1", "d0", "d1"],
        ["day-0", "day-2", "day-10"],
        ["6 hpi", "2 dpi"],
        ["T2", "T10"],
    ],
)
def test_times_are_ordered_by_value(times):
    assert order_times(times[::-1]).times == times


@pytest.mark.parametrize(
    "times", [["naive", "d8", "memory"], ["E18.5", "P1"], ["8", "2 h"], ["5 m", "2 h"]]
)
def test_times_without_an_order_are_refused_with_the_line_to_add(times):
    with pytest.raises(HstflowError, match=r'time_order: \["'):
        order_times(times)
    assert order_times(sorted(times), time_order=times).times == times
    assert order_times(times, orders=[str(-i) for i in range(len(times))]).times == times[::-1]


def test_spellings_of_one_time_are_merged_and_reported(tmp_path):
    sheet = read(tmp_path, "sample,time\na,60 min\nb,1 h\nc,2 h\n")
    assert sheet.times == ["1 h", "2 h"]
    assert "'60 min' was read as the same time as '1 h'" in sheet.notes[0]


def test_select_exclude_and_time_column(tmp_path):
    content = "sample,day,dose\n" + "".join(f"s{i},{i % 2},{i // 6}.0\n" for i in range(12))
    sheet = read(tmp_path, content, select={"Dose": 1}, exclude=["s6"], time_column="Day")
    assert sheet.column("sample") == ["s10", "s8", "s11", "s7", "s9"]
    assert sheet.notes[0] == "select kept only the rows with Dose = '1'."
    with pytest.raises(HstflowError, match=r"(?s)no row has dose = '3'.*exclude names 'S6'.*'s6'"):
        read(tmp_path, content, select={"dose": 3}, exclude=["S6"], time_column="day")
    with pytest.raises(HstflowError, match=r"(?s)set time_column.*day: '0', '1'"):
        read(tmp_path, content)


def test_every_problem_is_listed_at_once(tmp_path):
    (tmp_path / "a.CEL").touch()
    with pytest.raises(HstflowError) as caught:
        read(tmp_path, "sample,time,file\na,1,a.CEL\na,2,./a.CEL\nc,,a.cel\n", with_files=True)
    for part in (
        "sheet.txt: 4 problems",
        "line 3 repeats the sample",
        "same file as line 2",
        "line 4 has no time",
        "near matches: 'a.CEL'",
    ):
        assert part in str(caught.value)


@pytest.mark.parametrize(
    ("times", "cause"),
    [
        ([1, 2, 3], "no replicates"),
        ([1, 1, 1], "one time only"),
        ([0, *range(49)], "limit is 48"),
        ([0, 1] * 1001, "limit is 2,000"),
    ],
)
def test_hopeless_or_huge_designs_are_refused(tmp_path, times, cause):
    with pytest.raises(HstflowError, match=cause):
        read(tmp_path, "sample,time\n" + "".join(f"s{i},{t}\n" for i, t in enumerate(times)))


def test_a_batch_that_follows_time_is_refused_and_a_chain_of_batches_is_not(tmp_path):
    def sheet(batches):
        return "sample,time,batch\n" + "".join(
            f"s{i},{i // 2},{b}\n" for i, b in enumerate(batches)
        )

    assert read(tmp_path, sheet("aaabbb")).column("batch") == list("aaabbb")
    with pytest.raises(HstflowError, match="batch column is confounded with time"):
        read(tmp_path, sheet("ababcc"))


@given(st.permutations(ROWS[1:]))
def test_row_order_never_matters(tmp_path, rows):
    assert pairs(read(tmp_path, joined([ROWS[0], *rows]))) == EXPECTED


@pytest.mark.parametrize("rows", ["a,0,x\nb,0,y\nc,1,z\n", "1,0,x\n2,0,y\n3,1,z\n"])
def test_an_unnamed_last_column_never_shifts_the_others(tmp_path, rows):
    with pytest.raises(HstflowError, match="every line has more cells than the header"):
        read(tmp_path, "sample,time\n" + rows)
    assert read(tmp_path, "sample,time\n1,a,0\n2,b,0\n3,c,1\n").column("sample") == ["a", "b", "c"]
