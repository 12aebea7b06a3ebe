"""The graph of how branches join."""

import networkx as nx

from bifurcate.results.findings import Findings


def branch_graph(findings: Findings) -> "nx.MultiGraph[str]":
    """Return a frozen graph: points and branch ends are nodes, the stretches between them edges.

    A node has `kind` ("end" or the kind of point) and `at`, and an end has its `reason`. An edge
    has `branch`, `kind`, `present`, `stable`, `unstable` and `samples`, its slice of the branch.
    """
    graph: nx.MultiGraph[str] = nx.MultiGraph()
    for point in findings.points:
        graph.add_node(point.label, kind=point.kind, at=dict(point.at))
    for branch in findings.branches:
        last = len(branch) - 1
        nodes = dict(branch.points)
        for index, side, end in zip((0, last), ("start", "end"), branch.ends, strict=True):
            if index == last and end.reason == "closed" and 0 in nodes:
                nodes[index] = nodes[0]
            elif index not in nodes:
                nodes[index] = f"{branch.label}:{side}"
                place = {name: float(values[index]) for name, values in branch.at.items()}
                graph.add_node(nodes[index], kind="end", at=place, reason=end.reason)
        for stretch in branch.stretches:
            # Stability can change with no point to explain it; a warning then says so.
            for index in (stretch.first, stretch.last):
                if index not in nodes:
                    nodes[index] = f"{branch.label}:{index}"
                    place = {name: float(values[index]) for name, values in branch.at.items()}
                    graph.add_node(nodes[index], kind="unexplained", at=place)
            graph.add_edge(
                nodes[stretch.first],
                nodes[stretch.last],
                branch=branch.label,
                kind=branch.kind,
                present=branch.present,
                stable=stretch.stable,
                unstable=stretch.unstable,
                samples=slice(stretch.first, stretch.last + 1),
            )
    nx.freeze(graph)
    return graph
