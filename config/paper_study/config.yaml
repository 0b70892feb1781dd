# The paper's experiment: CD8 T cells on 15 MG-U74Av2 arrays (Kaech et al. 2002).
# We do not have these arrays, so this has never been run on them. If you do, put each file's path
# in samples.tsv, and run from the checkout:
#   snakemake --use-conda all compare --configfile config/paper_study/config.yaml config/paper.yaml
samples: config/paper_study/samples.tsv
time_order: [naive, d8, d15, memory]
markers: [Gzma, Gzmb, Gzmk, Klrg1, Ccr2, Il7r, Bcl2, Sell, Cxcr4, Cd44, Ly6a, Ifng, Cxcr3, Fasl, Ccr5]
