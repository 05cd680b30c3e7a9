"""The quality check: metrics of each path, and findings where they pass a threshold."""

from ancpkg.measurement.quality.findings import Finding, read_findings, read_notes

__all__ = ["Finding", "read_findings", "read_notes"]
