"""Fairness among the endless flows, which finite transfers beside them would hide in jain."""

import numpy as np

from cc_core.results.batch import Batch
from cc_core.results.jain import jain_indices
from cc_core.results.rows import UNDEFINED


def add(batch: Batch) -> None:
    runs, flows = len(batch.scenarios), batch.flows
    jain = batch.runs["jain_long_lived"] = np.full(runs, np.nan)
    is_finite = flows["size_bytes"] != UNDEFINED
    if not is_finite.any():
        return
    is_counted = ~is_finite & ~flows["is_reverse"]
    run, goodput = flows["run"][is_counted], flows["goodput_mbps"][is_counted]
    is_mixed = np.bincount(flows["run"][is_finite], minlength=runs) > 0
    sums = (np.bincount(run, goodput**n, runs) for n in range(3))
    jain[is_mixed] = jain_indices(*sums)[is_mixed]
