$schema: https://json-schema.org/draft/2020-12/schema
description: The settings of an hstflow run.
type: object
additionalProperties: false
properties:
  samples:
    description: The path of the sample sheet.
    type: [string, 'null']
    minLength: 1
    default: null
  matrix:
    description: The path of an expression table, in place of CEL files.
    type: [string, 'null']
    minLength: 1
    default: null
  scale:
    description: What the matrix holds.
    enum: [auto, log2, log10, ln, linear, counts]
    default: auto
  tx2gene:
    description: A table with a column of transcripts, and then one of their genes.
    type: [string, 'null']
    default: null
  effective_lengths:
    description: Whether to allow for the effective lengths that a quantifier gives.
    type: boolean
    default: true
  geo:
    description: A GEO series accession, such as GSE18290.
    type: [string, 'null']
    pattern: ^GSE[0-9]+$
    default: null
  platform:
    description: A GEO platform accession, such as GPL2112.
    type: [string, 'null']
    pattern: ^GPL[0-9]+$
    default: null
  geo_url: {description: 'The address of GEO or a mirror, starting with http:// or https://.', type: string, pattern: '^https?://',
    default: 'https://ftp.ncbi.nlm.nih.gov/geo'}
  cdf:
    description: A CDF file, or the name of a Bioconductor CDF package.
    type: [string, 'null']
    minLength: 1
    default: null
  trust_cdf: {description: "Take a CDF of the right size under another chip's name.", type: boolean, default: false}
  annotation:
    description: An annotation file, the name of a Bioconductor .db package, or false for none.
    anyOf:
    - type: [string, 'null']
      minLength: 1
    - {const: false}
    default: null
  select:
    description: Column names, each with the value or the list of values to keep.
    type: object
    additionalProperties:
      description: A value or a list of values. Put yes, no, true and dates in quotes.
      type: [string, number, array]
      items:
        type: [string, number]
    default: {}
  exclude:
    description: A list of samples to leave out.
    type: array
    items:
      type: [string, number]
    default: []
  sample_column:
    description: The name of the column of sample names.
    type: [string, 'null']
    minLength: 1
    default: null
  technical:
    description: The name of a column whose equal values mark technical replicates of one sample, or false if there are none.
    anyOf:
    - type: [string, 'null']
      minLength: 1
    - {const: false}
    default: null
  time_column:
    description: The name of the column of times.
    type: [string, 'null']
    minLength: 1
    default: null
  subject_column:
    description: The name of the column of subjects.
    type: [string, 'null']
    minLength: 1
    default: null
  covariates:
    description: A list of columns to allow for, as in [rin, sex].
    type: array
    items: {type: string, minLength: 1}
    default: []
  ignore_columns:
    description: A list of the sheet's columns that are no part of the design.
    type: array
    items: {type: string, minLength: 1}
    default: []
  keep_columns:
    description: A list of the sheet's other columns to store with the results, or all.
    type: array
    items: {type: string, minLength: 1}
    default: []
  time_order:
    description: The list of time labels, in order.
    type: array
    items:
      type: [string, number]
    default: []
  markers:
    description: A list of symbols or ids to tabulate and plot.
    type: array
    items:
      type: [string, number]
    default: []
  signatures:
    description: Names, each with a list of genes or a file of them; or the path of a GMT file.
    type: [object, string]
    minLength: 1
    additionalProperties:
      description: A list of genes in brackets, or the path of a file of them.
      type: [array, string]
      minItems: 1
      items:
        type: [string, number]
    default: {}
  pins:
    description: A folder of conda pin files, such as an earlier run's results/envs.
    type: [string, 'null']
    minLength: 1
    default: null
  groups:
    description: 'The arms to compare, as in {column: treatment, reference: control}.'
    type: object
    additionalProperties: false
    properties:
      column:
        description: The name of the column of groups, or a list of two.
        type: [string, array, 'null']
        items: {type: string}
        maxItems: 2
        minLength: 1
        default: null
      reference:
        description: The group that the others are compared with, or a label for each of two columns. Put yes, no and true in quotes.
        type: [string, number, array, 'null']
        items:
          type: [string, number]
        default: null
      shared:
        description: The label of the samples that start every course. Put yes, no and true in quotes.
        type: [string, number, 'null']
        default: null
      contrasts:
        description: A list of pairs, as in [[high, low], [low, none]].
        type: array
        items:
          description: Each contrast is a pair in brackets of its own, as in [[high, low]].
          type: array
          minItems: 2
          maxItems: 2
          items:
            type: [string, number]
        default: []
  model:
    description: The model to fit.
    type: object
    additionalProperties: false
    properties:
      order:
        description: The order of the Markov chain is 0, 1, 2, ... or full.
        anyOf:
        - {type: integer, minimum: 0}
        - {const: full}
        default: 1
      variance:
        description: Whether noise has a variance for each gene, for each time, or one in all.
        enum: [gene, time, common]
        default: gene
      changes:
        description: The distribution of the size of a change.
        enum: [normal, gamma]
        default: normal
      min_change: {description: The log2 change below which a gene is called flat., type: number, minimum: 0, maximum: 20,
        default: 0}
      transitions:
        description: Whether each interval has its own transition probabilities.
        enum: [interval, shared]
        default: interval
      guard: {description: Whether to keep up and down from shrinking into flat., type: boolean, default: true}
      shared_noise: {description: Whether to allow for noise that genes share., type: boolean, default: true}
      wide_changes: {description: Whether a few genes may change on a far larger scale., type: boolean, default: true}
      weights: {description: Whether noisy arrays and low counts get less weight., type: boolean, default: true}
      drift: {description: Whether flat genes say where zero is at each time., type: boolean, default: true}
      baseline:
        description: The treatment of the first time's level.
        enum: [flat, centred]
        default: flat
  decode:
    description: How patterns are called.
    type: object
    additionalProperties: false
    properties:
      criterion:
        description: The best state in each interval (mmp), or the best whole pattern (mjp).
        enum: [mmp, mjp]
        default: mmp
      fdr:
        description: The largest q-value in a cluster, such as 0.05; null sets no limit.
        type: [number, 'null']
        exclusiveMinimum: 0
        maximum: 1
        default: 0.05
      sure:
        description: The least p_direction in a cluster, such as 0.85; 0 sets no limit.
        type: number
        minimum: 0
        exclusiveMaximum: 1
        default: 0.85
      group:
        description: What the genes of a cluster share.
        enum: [auto, pattern, shape]
        default: auto
      large_fold:
        description: The fold change that p_large is about, such as 1.5.
        type: number
        exclusiveMinimum: 1
        maximum: 1000000
        default: 1.5
  go:
    description: Enrichment tests.
    type: object
    additionalProperties: false
    properties:
      ontology: {description: 'GO.db, or the path of an OBO file.', type: string, minLength: 1, default: GO.db}
      gaf:
        description: The path of a GAF file.
        type: [string, 'null']
        minLength: 1
        default: null
      gmt:
        description: The path of a GMT file.
        type: [string, 'null']
        minLength: 1
        default: null
      min_genes: {description: The fewest background genes that a tested term has., type: integer, minimum: 1, default: 5}
      max_genes: {description: The most background genes that a tested term has., type: integer, minimum: 1, default: 500}
      match_intensity: {description: Whether to allow for the intensity of a set's genes., type: boolean, default: true}
  figures:
    description: Figures.
    type: object
    additionalProperties: false
    properties:
      width: {description: The width of every figure in mm., type: [number, 'null'], minimum: 60, maximum: 600, default: null}
      formats:
        description: A list of png, pdf and svg.
        type: array
        items: {enum: [png, pdf, svg]}
        default: [png, pdf]
      time_axis: {description: How times are spaced., enum: [even, scaled, log], default: even}
      time_unit: {description: The unit of times that are bare numbers., type: [string, 'null'], default: null}
      time_labels:
        description: Times, each with the text to draw for it.
        type: object
        additionalProperties: {type: [string, number]}
        default: {}
      colours:
        description: Groups, or up, down and flat, each with a colour.
        type: object
        additionalProperties:
          description: A colour's name, or its code in quotes, as in "#D55E00".
          type: string
          pattern: ^(#([0-9A-Fa-f]{3}){1,2}|[A-Za-z]{3,})$
        default: {}
      dpi: {description: The resolution of PNG files., type: integer, minimum: 50, maximum: 1200, default: 300}
      clusters: {description: The most panels in the cluster grid., type: integer, minimum: 1, maximum: 100, default: 20}
      terms: {description: The most terms for each cluster in the GO figure., type: integer, minimum: 1, maximum: 20,
        default: 4}
  simulation:
    description: The simulation target.
    type: object
    additionalProperties: false
    properties:
      source:
        description: The paper's scenario, or this study's own fit.
        enum: [paper, fit]
        default: paper
      datasets: {description: Data sets for each number of replicates., type: integer, minimum: 1, maximum: 10000,
        default: 100}
      genes: {description: Genes in each data set., type: integer, minimum: 100, maximum: 500000, default: 4000}
      replicates:
        description: A list of numbers of arrays at each time.
        type: array
        items: {type: integer, minimum: 2, maximum: 100}
        minItems: 1
        uniqueItems: true
        default: [4]
      seed: {description: The seed of the random numbers., type: integer, minimum: 0, default: 1}
