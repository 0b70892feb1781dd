"""The works that a methods paragraph may cite, by the words that cite them."""

CITATIONS = {
    "Wu et al. 2007": (
        "Wu H, Yuan M, Kaech SM, Halloran ME (2007). "
        "A statistical analysis of memory CD8 T cell differentiation: an application of a "
        "hierarchical state space model to a short time course microarray experiment. "
        "Annals of Applied Statistics 1:442-458."
    ),
    "Irizarry et al. 2003": (
        "Irizarry RA et al. (2003). "
        "Exploration, normalization, and summaries of high density oligonucleotide array probe "
        "level data. Biostatistics 4:249-264."
    ),
    "Gautier et al. 2004": (
        "Gautier L, Cope L, Bolstad BM, Irizarry RA (2004). "
        "affy: analysis of Affymetrix GeneChip data at the probe level. "
        "Bioinformatics 20:307-315."
    ),
    "Carvalho and Irizarry 2010": (
        "Carvalho BS, Irizarry RA (2010). "
        "A framework for oligonucleotide microarray preprocessing. "
        "Bioinformatics 26:2363-2367."
    ),
    "Robinson et al. 2010": (
        "Robinson MD, McCarthy DJ, Smyth GK (2010). "
        "edgeR: a Bioconductor package for differential expression analysis of digital gene "
        "expression data. Bioinformatics 26:139-140."
    ),
    "Smyth 2004": (
        "Smyth GK (2004). "
        "Linear models and empirical Bayes methods for assessing differential expression in "
        "microarray experiments. Statistical Applications in Genetics and Molecular Biology 3:3."
    ),
    "Ashburner et al. 2000": (
        "Ashburner M et al. (2000). "
        "Gene Ontology: tool for the unification of biology. "
        "Nature Genetics 25:25-29."
    ),
    "The Gene Ontology Consortium 2026": (
        "The Gene Ontology Consortium (2026). The Gene Ontology knowledgebase in 2026. "
        "Nucleic Acids Research 54:D1779-D1792."
    ),
    "Benjamini and Hochberg 1995": (
        "Benjamini Y, Hochberg Y (1995). "
        "Controlling the false discovery rate: a practical and powerful approach to multiple "
        "testing. Journal of the Royal Statistical Society B 57:289-300."
    ),
    "Mölder et al. 2021": (
        "Mölder F et al. (2021). Sustainable data analysis with Snakemake. F1000Research 10:33."
    ),
}
