"""One rule matches the names in annotation, GAF and GMT files, and markers."""

import anndata
import pandas as pd
import pytest

from hstflow.go.annotate import Sources, annotate
from hstflow.inputs.annotation.names import Names
from hstflow.steps.markers import find_markers
from hstflow.study.gene_names import GeneNames
from hstflow.study.results import with_annotation


def study_of(ids, symbols=""):
    genes = pd.DataFrame({"original_id": ids, "symbol": symbols, "filtered": ""}, ids)
    return anndata.AnnData(var=genes, uns={"source": {}})


def test_a_spelling_wins_and_another_case_never_takes_its_gene():
    assert Names({"Dl", "MYC"}).match(["dl", "Dl", "myc"]) == {"Dl": "Dl", "myc": "MYC"}
    assert Names({"Dl", "dl"}).match(["DL", "dl"]) == {"dl": "dl"}


def test_the_flys_dl_and_Dl_keep_their_own_terms(tmp_path):
    terms = {"dl": "GO:0006260", "Dl": "GO:0006412", "h": "GO:0007049"}
    rows = [f"FB\tFBgn{i}\t{name}\t\t{term}\tref\n" for i, (name, term) in enumerate(terms.items())]
    (tmp_path / "fly.gaf").write_text("".join(rows))
    found = annotate(study_of(["dl", "Dl", "h", "H"]), Sources(gaf=str(tmp_path / "fly.gaf")))
    own = found[:, found.var["term"].isin(terms.values())]
    assert own.X.toarray().astype(int).tolist() == [[1, 0, 0], [0, 1, 0], [0, 0, 1], [0, 0, 0]]


@pytest.mark.parametrize(("step", "found"), [(1, 0), (7, 20)])
def test_a_probe_sets_number_is_a_gene_only_if_the_ids_are_like_brainarrays(step, found):
    numbers = [str(1000 + step * i) for i in range(100)]
    names = GeneNames(study_of([f"{number}_at" for number in numbers]).var)
    assert len(names.find(numbers[:20])) == found


def test_row_numbers_are_not_taken_for_entrez_ids():
    names = GeneNames(study_of([str(row) for row in range(1, 2000)]).var)
    assert names.find([str(137 * i) for i in range(1, 30)]) == {}
    assert names.find(["137"]) == {"137": [136]}


@pytest.fixture(scope="module")
def human():
    symbols = "IL2RA ISG20 POU5F1 POU5F1P3 PDCD1 SNCA CD33 TP53 OST4 IL7R NOT-A-GENE".split()
    study = study_of(symbols, symbols)
    return with_annotation(study, annotate(study, Sources("org.Hs.eg.db")))


def test_an_id_that_the_package_lacks_is_unmapped(human):
    assert list(human.var_names[human.var["mapping"] == "unmapped"]) == ["NOT-A-GENE"]


def test_everyday_names_are_taken_where_they_mean_one_gene(human):
    found, said = find_markers(human, ["CD25", "oct4", "p53", "PD1", "CD133", "ILR7", "CD34"])
    assert [human.var_names[row] for _, row in found] == ["IL2RA", "POU5F1", "TP53"]
    assert [message.text.split("' ", 1)[1] for message in said[2:]] == [
        "was taken as an alias of TP53.",
        "can mean PDCD1 or SNCA. Write the one that you mean.",
        "means PROM1, which is not in this study.",
        "matches no id or symbol (is it IL7R?).",
        "matches no id or symbol.",
    ]
