"""One search on many Dask workers. The `coordinator` hands subtrees to each `worker`."""
