"""What the Snakefile and its jobs need to run. Imports nothing that Snakemake itself lacks."""
