"""The single-file HTML report, and the record of how a run was made."""
