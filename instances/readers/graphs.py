"""Files of graphs: GraphML and GML through NetworkX, and the .gr of the PACE challenges."""

import io
import re
from pathlib import Path
from typing import Any

from instances.readers.draft import Branch, Draft
from instances.readers.fields import Record
from instances.readers.tabular.graph import read_graph
from instances.readers.text import MAX_BUSES, read_bytes, read_text, refused_as
from wams.errors import InputError


def read_graphml(path: Path) -> Draft:
    import networkx

    content = read_bytes(path)
    if len(re.findall(rb"<(?:\w+:)?graph[\s>]", content)) > 1:
        raise InputError(f"{path} holds several graphs or groups of nodes; save the grid as one flat graph")
    with refused_as(f"{path} is not readable GraphML"):
        graph = networkx.read_graphml(io.BytesIO(content))
    # NetworkX keeps the default values of attributes apart.
    for kind, items in ("node", graph.nodes(data=True)), ("edge", graph.edges(data=True)):
        for *_, data in items:
            data.update(graph.graph.get(f"{kind}_default", {}) | data)
    return _draft(path, graph)


def read_gml(path: Path) -> Draft:
    import networkx

    text = read_text(path)
    with refused_as(f"{path} is not readable GML"):
        graph = networkx.parse_gml(text, label=None)
    # NetworkX numbers the nodes as it writes them, and keeps their own ids as labels.
    labels = {node: str(data["label"]) for node, data in graph.nodes(data=True) if "label" in data}
    if len(set(labels.values()) - {""}) == len(graph):
        for _, data in graph.nodes(data=True):
            del data["label"]
        graph = networkx.relabel_nodes(graph, labels)
    return _draft(path, graph)


def _draft(path: Path, graph: Any) -> Draft:
    graph.name = path.stem
    for _, data in graph.nodes(data=True):
        if not isinstance(data.get("pos", []), list):  # only a pair of numbers is a place
            data["pos (text)"] = data.pop("pos")
    return read_graph(graph)


def read_pace(path: Path) -> Draft:
    """A line like "p ds 4 3" counts the vertices and the edges. Each later line is an edge."""
    draft = Draft(path.stem, knows_injections=False)
    lines = enumerate(read_text(path).split("\n"), start=1)
    records = [Record(f"{path}, line {n}", line.split()) for n, line in lines if line.strip()[:1] not in "c"]
    if not records or records[0].text(0) != "p" or len(records[0].fields) != 4:
        raise InputError(f"{path} is not a PACE graph: it should start with a line like 'p ds 4 3'")
    header, *edges = records
    vertices = range(1, 1 + header.integer(2, "the number of vertices", allowed=range(1, MAX_BUSES + 1)))
    if (stated := header.integer(3, "the number of edges")) != len(edges):
        raise InputError(f"{header.where}: it states {stated:,} edges, but the file has {len(edges):,}")
    for vertex in vertices:
        draft.add_bus(header.where, vertex)
    for edge in edges:
        if len(edge.fields) != 2:
            raise InputError(f"{edge.where}: an edge should be two numbers")
        a, b = (edge.integer(end, "a vertex", allowed=vertices) for end in (0, 1))
        draft.add_branch(Branch((a, b), where=edge.where))
    return draft
