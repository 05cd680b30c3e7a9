# Snakemake reads this for every run, because it lies beside the Snakefile.
keep-going: true
rerun-incomplete: true
scheduler: greedy
