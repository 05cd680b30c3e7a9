"""Reading and writing: results, users' text and tables, and the layout of `results/`."""
