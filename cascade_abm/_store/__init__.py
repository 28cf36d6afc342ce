"""Whatever writes or opens a folder: results, sweeps, the report and the paper's page."""
