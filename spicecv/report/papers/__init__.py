"""The data figures of the four papers, recomputed on simulated devices. One module a paper."""
