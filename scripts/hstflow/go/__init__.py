"""Gene annotation, the Gene Ontology, and enrichment of clusters."""
