# Every key, with its default. Put only those that you change in your study's own config.yaml.
# Paths start from the working folder. `hstflow keys` prints this file.

# The data. With none of samples, matrix and geo, the simulated example runs.
samples: null # sample sheet: sample, time, file; optional subject, batch, order
matrix: null # an expression table, in place of CEL files
scale: auto # of the matrix: auto, log2, log10, ln, linear or counts
tx2gene: null # a table of transcripts and their genes, to sum the first into the second
effective_lengths: true # allow for those of salmon, kallisto and RSEM; false for 3' libraries
geo: null # a GEO series such as GSE18290, whose CEL files are downloaded
platform: null # its GPL, if it has several
geo_url: https://ftp.ncbi.nlm.nih.gov/geo # or a mirror

# These two take a file or a Bioconductor package. Unset: those of the chip in the CEL headers.
cdf: null # which probes make up each probe set
annotation: null # symbols and GO terms; false for none
trust_cdf: false # take a CDF of the right size, though it is named after another chip

select: {} # keep the rows with these column values, as in {genotype: wild type}
exclude: [] # samples to leave out
sample_column: null # the sheet's column of sample names. Unset: the one that matches the matrix
technical: null # a column whose equal values mark technical replicates, which are merged; false if there are none
time_column: null # the sheet's column of times, if it is not called time
subject_column: null # the sheet's column of subjects, if it is not called subject
covariates: [] # columns to allow for, as in [rin, sex]. Numbers are slopes, and text is levels
ignore_columns: [] # columns that are no part of the design, so that they stop no run
keep_columns: [] # other columns of the sheet to store with the results; or all
time_order: [] # for labels that have no order by value, as in [naive, d8, memory]
markers: [] # symbols or ids to tabulate and plot
signatures: {} # gene lists to follow, as in {cycle: [MKI67, TOP2A], mine: genes.txt}; or a GMT file
pins: null # a folder of pin files, such as an earlier run's results/envs, for conda to build exactly

groups: # to compare arms, such as treated and control
  column: null # the sheet's column of groups, or two as in [strain, drug]. Unset: one group
  reference: null # the group to compare with, or [wt, mock]. Unset: one named like a control
  shared: null # the label, if any, of the samples that start every group's course
  contrasts: [] # pairs to compare, as in [[high, low]], if not each group with the reference

model: # a change here reruns the fit, but not RMA
  order: 1 # of the Markov chain: 0, 1, 2, ... or full
  variance: gene # gene, time or common
  changes: normal # normal or gamma
  min_change: 0 # a log2 change below this is called flat
  transitions: interval # interval, or shared between intervals when data are thin
  guard: true # keep up and down from shrinking into flat
  shared_noise: true # allow for noise that genes share; acts with variance: gene
  wide_changes: true # let a few genes change on a far larger scale; acts with variance: gene
  weights: true # give less weight to noisy arrays and low counts; acts with variance: gene
  drift: true # let flat genes say where zero is at each time
  baseline: flat # flat (exact), or centred as in the paper's Appendix A

decode: # which genes are listed, and how they are grouped
  criterion: mmp # mmp: the best state in each interval; mjp: the best whole pattern
  fdr: 0.05 # clusters hold genes up to this q-value; null sets no limit
  sure: 0.85 # and only genes whose surest direction has at least this probability
  group: auto # pattern, shape, or auto: pattern for up to 6 times
  large_fold: 1.5 # p_large is the probability that a course spans at least this fold change

go: # the terms that are tested
  ontology: GO.db # or an OBO file
  gaf: null # more terms for genes, matched by symbol
  gmt: null # other gene sets to test
  min_genes: 5 # smaller terms are not tested
  max_genes: 500 # nor are larger ones
  match_intensity: true # hold each set of genes against others of like intensity

figures:
  width: null # of every figure, in mm, such as 85 for one column. Unset: up to 183
  formats: [png, pdf] # of png, pdf and svg. The report needs png, so that is always written
  time_axis: even # even, scaled or log
  time_unit: null # to name on the axes, such as h, where the times' labels have none
  time_labels: {} # the text to draw for a time, as in {0: before, 6: 6 h}
  colours: {} # of groups, or of up, down and flat, as in {treated: "#009E73"}
  dpi: 300 # of PNG files
  clusters: 20 # panels in the cluster grid
  terms: 4 # for each cluster in the GO figure

simulation: # for `hstflow run simulation`
  source: paper # or fit: simulate from this study's own fit
  datasets: 100 # for each number of replicates
  genes: 4000 # in each data set
  replicates: [4] # several numbers show what more arrays would buy
  seed: 1 # of the random numbers
