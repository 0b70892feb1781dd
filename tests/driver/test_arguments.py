"""Each of Snakemake's flags, held to what Snakemake itself does with it."""

from argparse import ArgumentParser
from contextlib import suppress
from functools import partial

import pytest
from snakemake import cli

from hstflow.driver import arguments

PARSER = cli.get_argument_parser()
ACTIONS = [a for a in PARSER._actions if a.option_strings and a.dest not in ("help", "version")]
VALUES = ("1", "a=1", "a=local", "a=1/2", "a:b=1", "1/1s", "html")


class Api:
    """In place of Snakemake's API. It does nothing, and keeps the calls."""

    def __init__(self):
        self.calls = {}

    def __enter__(self):
        return self

    def __exit__(self, *_):
        pass

    def __getattr__(self, name):
        def call(*_, **named):
            self.calls[name] = named
            return self

        return call


@pytest.fixture(autouse=True)
def one_parser(monkeypatch):
    monkeypatch.setattr(arguments, "get_argument_parser", lambda: PARSER)
    monkeypatch.setattr(PARSER, "print_usage", lambda _: None)
    # The layer over argparse, which reads profiles, would take a minute over these commands.
    monkeypatch.setattr(
        PARSER, "parse_known_args", partial(ArgumentParser.parse_known_args, PARSER)
    )


def runs_jobs(words):
    """None if Snakemake refuses these words."""
    api = Api()
    with pytest.MonkeyPatch.context() as patch, suppress(SystemExit, Exception):
        patch.setattr(cli, "SnakemakeApi", lambda _: api)
        cli.args_to_api(ArgumentParser.parse_args(PARSER, words), PARSER)
        run = api.calls.get("execute_workflow")
        if "print_exception" not in api.calls:
            return bool(run and not {"dryrun", "touch"} & {*map(str, run.values())})
    return None


def names_of(action):
    """With the shortest start of each that is no other flag's."""
    for name in action.option_strings:
        others = [o for other in ACTIONS for o in other.option_strings if o != name]
        starts = (name[:end] for end in range(3, len(name)))
        yield from {
            name,
            next((s for s in starts if not any(o.startswith(s) for o in others)), name),
        }


def test_every_flag_is_held_to_whether_it_runs_jobs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "1").touch()  # for the flags that read a file
    (tmp_path / "html").write_text("a: 1")
    wrong, untried = set(), set()
    for action in ACTIONS:
        count = action.nargs if isinstance(action.nargs, int) else 1
        values = [[str(value)] * count for value in action.choices or VALUES]
        for value in [[], *values] if action.nargs in ("?", "*") else values:
            if (runs := runs_jobs([action.option_strings[0], *value])) is not None:
                if any(arguments.only_looks([name, *value]) == runs for name in names_of(action)):
                    wrong.add(action.dest)
                break
        else:
            untried.add(action.dest)
    assert wrong == {"delete_all_output"}  # which is guarded on purpose
    # These need another flag, or a package.
    assert untried <= {"report_after_run", "logger", "runtime_profile"}


@pytest.mark.parametrize(
    ("command", "runs"),
    [
        ("all", True),
        ("-Sq", False),
        ("-kt", False),
        ("--summ", False),
        ("-e local", True),
        ("-e touch", False),
        ("--executor=dryrun", False),
        ("--report=x.html", False),
        ("--report x.html --report-after-run", True),
        ("--report x.html --report-after-run --dag", False),
        ("--directory=-l", True),
    ],
)
def test_so_are_flags_together(command, runs):
    assert runs_jobs(command.split()) is runs
    assert arguments.only_looks(command.split()) is not runs


def test_another_programs_arguments_leave_the_guard_on():
    assert not arguments.only_looks(["--cores", "--of-its-own"])
