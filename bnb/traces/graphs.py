"""The tree in the formats of graph tools."""

import json
from collections.abc import Iterator

import networkx as nx

COLOURS = {
    "branched": "#4477aa",
    "pruned": "#ee6677",
    "infeasible": "#aa3377",
    "leaf": "#228833",
    "dropped": "#bbbbbb",
    "open": "#ccbb44",
}


def graphml_lines(tree: nx.DiGraph) -> Iterator[str]:
    """GraphML has no null and no lists: the first is left out, and the second becomes JSON."""
    for attributes in [*tree.nodes.values(), *tree.edges.values()]:
        for key, value in list(attributes.items()):
            if value is None:
                del attributes[key]
            elif isinstance(value, list | dict):
                attributes[key] = json.dumps(value)
    yield '<?xml version="1.0" encoding="utf-8"?>'
    yield from nx.generate_graphml(tree)


def dot_lines(tree: nx.DiGraph) -> Iterator[str]:
    yield "digraph search {"
    yield "  node [shape=box, style=filled];"
    for number, node in tree.nodes.items():
        bound = "" if node["bound_after"] is None else f"\n{node['bound_after']:.8g}"
        label, colour = (
            json.dumps(f"{number}: {node['outcome']}{bound}"),
            COLOURS.get(node["outcome"]),
        )
        yield f'  {number} [label={label}, fillcolor="{colour or "#ffffff"}66"];'
    for parent, child, branch in tree.edges(data="branch"):
        yield f"  {parent} -> {child} [label={json.dumps(str(branch))}];"
    yield "}"
