"""The paper's protocol in one resumable go: a reference, its calibration, coarse runs, a report."""
