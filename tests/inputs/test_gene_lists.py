"""Every gene that a file names is used or said to be unused, and several lists stay apart."""

from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hstflow.inputs.annotation.gene_lists import read_gene_lists
from hstflow.inputs.annotation.gene_sets import read_gmt
from hstflow.study.gene_names import GeneNames
from labs import refusal

SYMBOLS = [f"G{i}" for i in range(60)] + ["PIP1;2", "mt-Co1", "REST", "SET", "MYC", "na", "UP"]
IDS = [f"p{i}_at" for i in range(len(SYMBOLS))]
ENTREZ = [str(3 + 7 * i) for i in range(len(SYMBOLS))]
STUDY = GeneNames(
    pd.DataFrame({"original_id": IDS, "symbol": SYMBOLS, "entrez": ENTREZ}, IDS), "cell\tG57"
)
A, B = list(range(10)), list(range(10, 16))


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def rows_of(lists):
    return {
        label: sorted(row for rows in STUDY.find(names).values() for row in rows)
        for label, names in lists.items()
    }


def read(content=None, name="genes.txt"):
    """The rows of each list, and the warnings."""
    if content is not None:
        Path(name).write_text(content, encoding="utf-8")
    lists, said = read_gene_lists(name, STUDY.find)
    return rows_of(lists), " ".join(own.text for own in said if own.threat is not None)


def lines(frame, rows, between="\n"):
    return between.join(frame.format(i=i, g=SYMBOLS[i], e=ENTREZ[i], n=i + 1) for i in rows) + "\n"


def beside(mark):
    return "".join(f"G{a}{mark}{f'G{a + 10}' if a < 6 else ''}\n" for a in A)


ASIDES = st.sampled_from(
    [
        *("", " ", "\t", "# late genes", "#", "// checked, twice", "Genes", "Gene symbol", "-----"),
        *("Interferon response", "Late genes:", "the rest of the set", "MYC targets", "Table S2"),
        *("From Smith et al., 2019; table 3", '"an open quote', "# see also G59", "name\tnote"),
        *(
            "== cluster 2 ==",
            "! exported 2024-03-01",
            "absent1",
            "[second part]",
            "Set 2",
            "Up",
            "Cell cycle genes",
        ),
    ]
)
NOTES = st.sampled_from(
    [
        *["{}"] * 8,
        *("{} (PD-L1)", "{}(PD-L1)", "{} # strong", "{}\tchecked by qPCR", "{} - see the rest"),
        *("{}, weak", "{}*", " {} ", '"{}"', "- {}", "3. {}", "{} my favourite", "{}\tlike G58"),
        *("{}: from the screen, in 2019", "{};", "{} [alias]", "PD-L1 ({})", "{}\t\tok"),
    ]
)


@settings(max_examples=300)
@given(
    st.lists(st.sampled_from([*range(40), 60, 61]), min_size=2, max_size=30, unique=True),
    st.data(),
)
def test_comments_blank_lines_headings_and_notes_change_no_signature(rows, data):
    written = []
    for row in rows:
        written += data.draw(st.lists(ASIDES, max_size=2))
        written.append(data.draw(NOTES).format(SYMBOLS[row]))
    content = "\n".join([*written, *data.draw(st.lists(ASIDES, max_size=2))])
    lists, warned = read(content)
    assert lists == {"": sorted(rows)}
    for aside in ("G58", "G59", "MYC"):
        assert (repr(aside) in warned) == (aside in content)


@pytest.mark.parametrize(
    "content",
    [
        lines("{g}", A, ", "),
        lines("{g}", A, " "),
        lines("{g}", A, "\t"),
        lines("{g}", A, ";"),
        lines("{g}", A[:5], ",") + lines("{g}", A[5:], ","),
        "G0, G1, G2,\nG3, G4, G5,\nG6, G7, G8,\nG9\n",
        "c(" + lines('"{g}"', A, ", ").strip() + ")",
        "[" + lines("'{g}'", A, ", ").strip() + "]",
        "Early genes: " + lines("{g}", A, ", "),
        '"","x"\n' + lines('"{n}","{g}"', A),
        '"x"\n' + lines('"{n}" "{g}"', A),
        "entrez\n" + lines("{e}", A),
        "rank,entrez\n" + lines("{n},{e}", A),
        "rank\tid\tsymbol\tentrez\tcount\n" + lines("{n}\tp{i}_at\t{g}\t{e}\t73", A),
        "id\tsymbol\n" + lines("p{i}_at\t{g}", A[:8]) + "p8_at\t\n\tG9\n",
        "gene,logFC,B\n" + lines("{g},2.{i},-1.5", A[:5]) + lines("{g},1.{i},2.5", A[5:]),
        "gene,chr,note\n" + lines("{g},chr1,ok", A[:5]) + lines("{g},chr2,weak", A[5:]),
        "early\tna\t" + lines("{g}", A, "\t"),
        lines("{g} interferon induced protein", A),
    ],
)
def test_one_list_in_any_layout(content):
    assert read(content) == ({"": A}, "")


@pytest.mark.parametrize(
    ("content", "first", "second"),
    [
        ("early\tlate\n" + beside("\t"), "early", "late"),
        ("My lists\n\nearly,MYC targets\n" + beside(","), "early", "MYC targets"),
        ("Rest\tSet B\n" + beside("\t"), "Rest", "Set B"),
        ("gene,FC\nG0,Inf\n" + lines("{g},2", A[1:]) + lines("{g},(2.{i})", B), "up", "down"),
        ("gene,kind\nG0,t.\n" + lines("{g},T", A[1:]) + lines("{g},B", B), "T", "B"),
        (beside("\t"), "column 1", "column 2"),
        (beside(","), "column 1", "column 2"),
        ("a\tna\t" + lines("{g}", A, "\t") + "b\tna\t" + lines("{g}", B, "\t"), "a", "b"),
        ("a: " + lines("{g}", A, ", ") + "b: " + lines("{g}", B, ", "), "a", "b"),
        ("set\tgenes\na\t" + lines("{g}", A, ",") + "b\t" + lines("{g}", B, ", "), "a", "b"),
        ("gene,log2FC\n" + lines("{g},1.{i}", A) + lines("{g},-2.{i}", B), "up", "down"),
        ("Gen;logFC\n" + lines("{g};1,{i}", A) + lines("{g};\u22122,{i}", B), "up", "down"),
        ("logFC\tP\n" + lines("{g}\t1.{i}\t0.01", A) + lines("{g}\t-2\t0.01", B), "up", "down"),
        ("gene,fold change\n" + lines("{g},2.{i}", A) + lines("{g},0.{i}", B), "up", "down"),
        (lines("{g}\t1.{i}", A) + lines("{g}\t-2.{i}", B), "up", "down"),
        (lines("{g} UP", A) + lines("{g} DOWN", B), "up", "down"),
        ("Up\n" + lines("{g}", A) + "\n# Down-regulated\n" + lines("{g}", B), "up", "down"),
        ("kind,gene\nT,absent\n" + lines("T,{g}", A) + lines("B,{g}", B), "T", "B"),
        ("gene,cluster\n" + lines("{g},3", A) + lines("{g},10", B), "3", "10"),
    ],
)
def test_several_lists_give_several_signatures(content, first, second):
    assert read(content)[0] == {first: A, second: B}


def test_each_sheet_of_a_workbook_is_a_list():
    book = openpyxl.Workbook()
    book.active.append(["About these lists"])
    for title, rows in (("early", A), ("late", B)):
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append([None, SYMBOLS[row], "a note" if row == 3 else None])
    book.save("genes.xlsx")
    assert read(name="genes.xlsx") == ({"early": A, "late": B}, "")


@pytest.mark.parametrize("name", ["genes.txt", "sets.gmt", "sets.gmx"])
def test_an_empty_file_is_refused(name):
    assert name in refusal(read, "# nothing yet\n\n", name)


def test_a_gmt_may_have_empty_sets_and_a_gmx_blank_descriptions():
    Path("a.gmt").write_text("none\tna\nbare\nsome\t\tG1\tG2\nsized\t10\tG3\n")
    expected = {"none": [], "bare": [], "some": [1, 2], "sized": [3]}
    assert rows_of(read_gmt("a.gmt", STUDY.find)) == expected
    Path("a.gmx").write_text("a\tb\n\t\nabsent\tG2\nG1\n")
    assert read_gmt("a.gmx") == {"a": ["absent", "G1"], "b": ["G2"]}


@pytest.mark.parametrize("content", [lines("{g}", A), lines("{g}\tG2{i}\tG3{i}", A)])
def test_plain_lists_are_not_taken_for_a_gmt(content):
    Path("sets.txt").write_text(content)
    assert "this is no GMT file" in refusal(read_gmt, "sets.txt", STUDY.find)
