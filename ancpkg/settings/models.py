"""The uncertainty models by name. A new model is one file, and one line here."""

# Named, not imported: checking a config must not wait for Numba.
MODELS = {
    "disk": "ancpkg.uncertainty.disk:Disk",
    "multi_disk": "ancpkg.uncertainty.multi_disk:MultiDisk",
    "ellipse": "ancpkg.uncertainty.ellipse:Ellipse",
    "convex_hull": "ancpkg.uncertainty.convex_hull:ConvexHull",
}
