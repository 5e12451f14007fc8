"""A hybrid microgrid after Kharrich et al. (2019): its sources, its hourly dispatch and its costs."""
