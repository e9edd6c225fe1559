"""One search on several workers: `threads`, or Dask, where a `coordinator` hands out subtrees."""
