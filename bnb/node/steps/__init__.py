"""The steps of a node, one to a file. `bnb.solving.plan` puts them in order."""
