from ancpkg.engine.job import run

run(snakemake)
