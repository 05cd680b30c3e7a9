"""What the workflow adds to Snakemake: exact reruns, tidying, and a quick start of jobs."""
