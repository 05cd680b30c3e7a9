"""Files that carry a verified controller to a target, and the manifest that lists them."""
