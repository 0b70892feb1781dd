"""The config: defaults, then the user's settings, checked against the schema."""

import copy
import difflib
import json
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import jsonschema
import yaml

from hstflow.driver.records.record import FILE_KEYS
from hstflow.errors import refuse_if_any
from hstflow.inputs.arrays.chips import is_package

Config = dict[str, Any]
PLANNED_FROM = ("samples", "cdf")  # so no other rule of the same run can make these
SCHEMA = "workflow/schemas/config.schema.yaml"


def workflow_root() -> Path:
    """The folder of the Snakefile: inside the installed package, or the root of a checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "bundle" if (package / "bundle").exists() else package.parents[1]


def read_yaml(path: Path) -> Any:
    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    return yaml.load(path.read_text(encoding="utf-8"), loader)


def _merged(defaults: Mapping[str, Any], given: Mapping[str, Any]) -> Config:
    merged = copy.deepcopy(dict(defaults))
    for name, value in given.items():
        section, dot, inner = str(name).partition(".")
        if dot and isinstance(merged.get(section), dict):  # decode.fdr, as the docs spell it
            name, value = section, {inner: value}
        if isinstance(merged.get(name), dict | list) and value is None:
            continue  # a section whose every line is commented out
        nested = isinstance(merged.get(name), dict) and isinstance(value, Mapping)
        merged[name] = _merged(merged[name], value) if nested else value
    return merged


def _typed(value: Any, schema: Mapping[str, Any]) -> Any:
    """--config gives nested values as text, and YAML reads 1e-3 as text.

    Where a list is wanted, one item is a list of one.
    """
    if isinstance(value, dict) and "properties" in schema:
        rules = schema["properties"]
        return {name: _typed(item, rules.get(name, {})) for name, item in value.items()}
    if schema.get("type") == "array" and not isinstance(value, dict):
        items = value if isinstance(value, list) else [value]
        return [_typed(item, schema["items"]) for item in items]
    if isinstance(value, str):
        validator = jsonschema.Draft202012Validator(schema)
        if value in ("null", "false") or not validator.is_valid(value):
            with suppress(ValueError):
                parsed = json.loads(value.lower())
                is_better = validator.is_valid(parsed) or not validator.is_valid(value)
                return parsed if is_better else value
    return value


def schema_problems(content: Any, schema: Mapping[str, Any]) -> Iterator[str]:
    for error in jsonschema.Draft202012Validator(schema).iter_errors(content):
        prefix = "".join(f"{part}." for part in error.absolute_path)
        rule: Any = error.schema
        if error.validator == "additionalProperties" and isinstance(error.instance, dict):
            for name in error.instance.keys() - rule["properties"].keys():
                close = difflib.get_close_matches(str(name), rule["properties"], 1)
                if close:
                    mend = f"Did you mean {prefix}{close[0]}?"
                else:
                    mend = f"The keys are: {', '.join(rule['properties'])}."
                yield f"{prefix}{name} is not a setting. {mend}"
        else:
            yield f"{prefix[:-1]}: {error.message}. {rule.get('description', '')}".strip()


def _plain(value: Any) -> Any:
    """As YAML would give it: numpy's numbers as Python's, and any collection as a list."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, Mapping):
        return {name: _plain(item) for name, item in value.items()}
    return list(map(_plain, value)) if isinstance(value, Iterable) else str(value)


def checked_arguments(function: str, **arguments: Any) -> Config:
    """Arguments of the API that are named after the config's keys, read as the config is."""
    schema = read_yaml(workflow_root() / SCHEMA)
    settings: Config = _typed(_plain(arguments), schema)
    refuse_if_any(function, sorted(schema_problems(settings, schema)))
    return settings


def named_files(config: Config) -> dict[str, str]:
    """The settings that name a file, as opposed to a package or nothing."""
    found = {}
    for dotted in FILE_KEYS:
        section, _, name = dotted.rpartition(".")
        value = (config[section] if section else config)[name]
        may_be_package = name in ("cdf", "annotation", "ontology")
        if isinstance(value, str) and not (may_be_package and is_package(value)):
            found[dotted] = value
    return found


def signature_files(setting: Any) -> list[str]:
    """A GMT, or the signatures that are files of genes."""
    given = setting.values() if isinstance(setting, Mapping) else [setting]
    return [os.path.expanduser(path) for path in given if isinstance(path, str)]


def _conflicts(config: Config, with_other_rules: bool) -> Iterator[str]:
    of_signatures = [("signatures", path) for path in signature_files(config["signatures"])]
    for name, path in [*named_files(config).items(), *of_signatures]:
        may_be_made = with_other_rules and name not in PLANNED_FROM
        if not (os.path.isfile(path) or may_be_made):
            hint = "" if os.path.isabs(path) else f" Relative paths start from {Path.cwd()}."
            hint += " Genes go in brackets, as in [A, B]." if name == "signatures" else ""
            yield f"{name}: {path} is not a file. Correct the path.{hint}"
    if config["pins"] and not os.path.isdir(config["pins"]):
        yield f"pins: {config['pins']} is not a folder. Give an earlier run's results/envs."
    for first, second in (("matrix", "geo"), ("matrix", "cdf")):
        if config[first] and config[second]:
            yield f"{first} and {second} are both set, and only one can apply. Remove one."
    if config["platform"] and not config["geo"]:
        yield "platform picks from a GEO series, and none is set. Set geo, or remove platform."
    groups = config["groups"]
    if not groups["column"] and any(value not in (None, []) for value in groups.values()):
        yield "groups.column is unset. Set it to the sheet's column of groups, or remove groups."
    if groups["column"] and config["simulation"]["source"] == "fit":
        yield "simulation.source: fit takes one time course. Remove groups, and use select."
    if config["go"]["min_genes"] > config["go"]["max_genes"]:
        yield "go.min_genes is above go.max_genes, so no term could be tested. Change one."


def _keeps(later: yaml.Node, earlier: yaml.Node) -> bool:
    """A pasted line may repeat a key, and add to its value."""
    old, new = (yaml.safe_load(yaml.serialize(node)) for node in (earlier, later))
    if isinstance(old, dict) and isinstance(new, dict):
        return all(item in new.items() for item in old.items())
    return isinstance(new, list) and all(item in new for item in _as_list(old))


def _as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _repeated_keys(node: yaml.Node | None) -> Iterator[str]:
    seen: dict[str, yaml.Node] = {}
    for name, value in node.value if isinstance(node, yaml.MappingNode) else ():
        if str(name.value) in seen and not _keeps(value, seen[str(name.value)]):
            yield (
                f"line {name.start_mark.line + 1} sets {name.value} again, which would drop the "
                "earlier setting. Put them together, or remove the earlier one."
            )
        seen[str(name.value)] = value
        yield from _repeated_keys(value)


def refuse_repeated_keys(paths: Iterable[Path]) -> None:
    """YAML keeps the last of two equal keys without a word."""
    for path in paths:
        with suppress(yaml.YAMLError, OSError, UnicodeError):  # JSON, which Snakemake also takes
            document = yaml.compose(path.read_text(encoding="utf-8"))
            refuse_if_any(path, list(_repeated_keys(document)))


def load_config(given: Mapping[str, Any], root: Path, with_other_rules: bool = False) -> Config:
    schema = read_yaml(root / SCHEMA)
    config: Config = _typed(_merged(read_yaml(root / "config/config.yaml"), given), schema)
    refuse_if_any("The config", sorted(schema_problems(config, schema)))
    for dotted, path in named_files(config).items():
        section, _, name = dotted.rpartition(".")
        (config[section] if section else config)[name] = os.path.expanduser(path)
    config["pins"] = config["pins"] and os.path.expanduser(config["pins"])
    refuse_if_any("The config", list(_conflicts(config, with_other_rules)))
    return config
