"""What Snakemake was asked for, which it does not tell a Snakefile.

Its own parser reads the arguments, since a flag may be an alias, cut short or joined to others.
"""

from argparse import Namespace
from collections.abc import Sequence

from snakemake.cli import get_argument_parser

# With any of these, Snakemake runs no job. --delete-all-output runs none either, but needs the
# lock, and the guard's care for inputs and edited tables.
_LOOKING = """
    archive cleanup_metadata cleanup_shadow conda_cleanup_envs conda_create_envs_only
    container_cleanup_images containerize d3dag dag delete_temp_output deploy_sources
    detailed_summary dryrun filegraph generate_unit_tests lint list_changes list_conda_envs
    list_input_changes list_params_changes list_rules list_target_rules list_untracked
    print_compilation rulegraph summary touch unlock
""".split()


def parsed(arguments: Sequence[str]) -> Namespace:
    """Without what profiles add. It exits, as Snakemake would, on a value that is wrong."""
    return get_argument_parser().parse_known_args(list(arguments))[0]


def only_looks(arguments: Sequence[str]) -> bool:
    try:
        given = parsed(arguments)
    except SystemExit:  # those of another program, which calls Snakemake's API
        return False
    only_reports = (given.report or given.reporter) and not given.report_after_run
    is_pretence = given.executor in ("dryrun", "touch")
    return bool(only_reports or is_pretence or any(getattr(given, name) for name in _LOOKING))
