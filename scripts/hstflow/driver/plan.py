"""What a config asks for, worked out before any job starts."""

import os
import re
from dataclasses import fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from hstflow.design.arms import Arm, plan_arms
from hstflow.design.groups import Grouping
from hstflow.design.look import Look
from hstflow.design.selection import Selection
from hstflow.design.sheet import Sheet, make_sheet
from hstflow.driver.config import (
    Config,
    load_config,
    named_files,
    read_yaml,
    schema_problems,
    signature_files,
)
from hstflow.driver.records.record import FILE_KEYS
from hstflow.errors import HstflowError, refuse_if_any
from hstflow.files import is_dated_ahead
from hstflow.inputs.annotation.database import package_behind
from hstflow.inputs.arrays import chips
from hstflow.inputs.file_sheets import read_sheet_of_files
from hstflow.inputs.geo.samples import has_empty_table
from hstflow.inputs.matrices.layout import is_object, sheet_for
from hstflow.inputs.sheets import read_records
from hstflow.model.options import ModelOptions

# The contrasts are no part of reading the study, so a change to them reruns none of that.
SELECTION_KEYS = (
    *(field.name for field in fields(Selection) if field.name != "groups"),
    *("groups.column", "groups.shared"),
)
STUDY_KEYS = (*SELECTION_KEYS, "samples", "keep_columns")
LOOK_KEYS = tuple(f"figures.{name}" for name in ("dpi", "formats", *(f.name for f in fields(Look))))
EXAMPLE_FOLDER = Path("resources/example")
EXAMPLE_TIMES = ["naive", "d8", "d15", "memory"]
EXAMPLE_ANNOTATION = "org.Hs.eg.db"


class Plan:
    """`route` is example, arrays, geo or matrix. `sheet` is None until a job has read it.

    `home` is where the results and resources lie. In a workflow `with_other_rules`, one of those
    may make an input, so a file need not be there yet.
    """

    def __init__(
        self, given: Config, root: Path, home: Path = Path(), with_other_rules: bool = False
    ) -> None:
        self.root, self.home = root, home
        self.config = load_config(given, root, with_other_rules)
        config = self.config
        self.selection = self.settings(*SELECTION_KEYS)
        self.grouped = bool(config["groups"]["column"])
        routes = {"matrix": "matrix", "geo": "geo", "samples": "arrays"}
        self.route = next((route for key, route in routes.items() if config[key]), "example")
        self.sheet = self._read_sheet()
        for key, default in (("scale", "auto"), ("tx2gene", None)):
            if config[key] != default and self.route != "matrix":
                raise HstflowError(
                    f"The config: {key} describes a matrix, and none is set. "
                    f"Set matrix, or remove {key}."
                )
        self.own_files = self._own_files()
        self.cdf: str | None = config["cdf"]
        self.annotation: str | bool | None = config["annotation"]
        if self.route == "example":
            self.cdf = self.cdf or str(self.home / EXAMPLE_FOLDER / "hu6800cdf.rda")
            self.annotation = EXAMPLE_ANNOTATION if self.annotation is None else self.annotation
        # The report needs png.
        self.formats = list(dict.fromkeys(["png", *config["figures"]["formats"]]))
        self.options = ModelOptions(**config["model"])
        if self.sheet:
            self.options.markov_order(len(self.sheet.times))
            schema = read_yaml(root / "workflow/schemas/samples.schema.yaml")
            refuse_if_any(config["samples"], list(schema_problems(self.sheet.rows, schema)))

            if self.grouped:
                self.arms(self.sheet.grouping)
            groups = list(filter(None, self.sheet.grouping.courses))
            look = Look.of(config["figures"])
            refuse_if_any("The config", list(look.problems(self.sheet.times, groups)))

    def arms(self, grouping: Grouping) -> dict[str, Arm]:
        """By their folders under results."""
        return {arm.folder: arm for arm in plan_arms(grouping, self.config["groups"])}

    def _read_sheet(self) -> Sheet | None:
        if self.route == "example":
            return self.example_sheet(self.selection, self.home / EXAMPLE_FOLDER)
        path, matrix = self.config["samples"], self.config["matrix"]
        selection = Selection(**self.selection)
        if self.route == "geo" or not path:
            return None
        if matrix:  # only a job can read the sample names of an .h5ad or .rds
            unread = not os.path.exists(matrix) or is_object(matrix) or has_empty_table(matrix)
            return None if unread else sheet_for(path, selection, matrix)
        sheet, counted = read_sheet_of_files(path, selection)
        if counted:
            self.route = "matrix"
        return sheet

    def example_sheet(self, selection: dict[str, Any], folder: Path) -> Sheet:
        path = self.root / "config/example/samples.tsv"
        chosen = Selection(**selection)
        chosen = replace(chosen, time_order=chosen.time_order or EXAMPLE_TIMES)
        return make_sheet(read_records(path), path, chosen, folder, files_exist=False)

    def _own_files(self) -> dict[str, list[str]]:
        """The user's files, by the names that the rules give them."""
        named = named_files(self.config)
        files = {key.rpartition(".")[2]: [named[key]] if key in named else [] for key in FILE_KEYS}
        listed = sorted(self.sheet.column("file")) if self.sheet and not files["matrix"] else []
        files["cels"] = listed if self.route == "arrays" else []
        files["signatures"] = list(dict.fromkeys(signature_files(self.config["signatures"])))
        files["counts"] = listed if self.route == "matrix" else []
        return files

    @cached_property
    def _unfit_as_inputs(self) -> set[str]:
        """Snakemake fails a job whose input is dated ahead, and takes {x} for a wildcard."""
        every = [path for paths in self.own_files.values() for path in paths]
        return {path for path in every if is_dated_ahead(path) or re.search("[{}<>]", path)}

    def inputs(self, name: str) -> list[str]:
        return [path for path in self.own_files[name] if path not in self._unfit_as_inputs]

    def unlisted(self, *names: str) -> dict[str, list[str]]:
        """Those files that cannot be a rule's input. They reach it as a param, under the guard."""
        return {n: [p for p in self.own_files[n] if p in self._unfit_as_inputs] for n in names}

    @property
    def cdf_file(self) -> list[str]:
        return [self.cdf] if self.cdf and not chips.is_package(self.cdf) else []

    def layout_package(self, chip: str) -> str | None:
        """The R package that has the chip's layout, unless a file does."""
        if self.cdf_file or not (self.cdf or chip):
            return None
        return self.cdf or chips.layout_package(chip)

    def summariser(self, chip: str) -> str:
        return "oligo" if chips.is_design(self.layout_package(chip) or "") else "affy"

    def annotation_package(self, chip: str) -> str | None:
        if isinstance(self.annotation, str):
            return (
                self.annotation
                if chips.is_package(self.annotation)
                else package_behind(self.annotation)
            )
        return chips.annotation_package(chip) if self.annotation is None else None

    def settings(self, *keys: str) -> Config:
        """That part of the config. A key is a setting, a section, or as in decode.fdr."""
        chosen: Config = {}
        for key in keys:
            section, dot, name = key.partition(".")
            if dot:
                chosen.setdefault(section, {})[name] = self.config[section][name]
            else:
                chosen[key] = self.config[key]
        return chosen

    @property
    def cdf_needs_parsing(self) -> bool:
        saved = (".rda", ".rdata", ".tar.gz", ".tgz", ".tar")
        return any(not path.lower().endswith(saved) for path in self.cdf_file)

    @property
    def annotation_needs_r(self) -> bool:
        return bool(self.route != "matrix" or self.annotation or self.config["go"]["gaf"])
