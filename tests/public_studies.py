"""The public matrices beside the checkout, read as the workflow reads them."""

import numpy as np

from helpers import DATA
from hstflow.design.selection import Selection
from hstflow.inputs.sheets import read_sheet
from hstflow.steps.from_matrix import read_study


def real_study(name, sheet="samples.tsv", subject_column=None, **groups):
    folder, selection = DATA / name, Selection(groups=groups, subject_column=subject_column)
    sheet = read_sheet(folder / sheet, selection, with_files=False)
    return read_study(folder / "expression.tsv.gz", sheet, selection, "auto")


def zebrafish():
    return real_study("groups/zebrafish", subject_column="series", column="group")


def t_cells_and_control():
    groups = {"column": "condition", "reference": "ctr", "shared": "Initiation"}
    return real_study("matrices/GSE197067_tcell_counts", "samples_all.tsv", **groups)


def with_a_sample_of_genes(study, named, every):
    return study[:, study.var_names.isin(named) | (np.arange(study.n_vars) % every == 0)].copy()
