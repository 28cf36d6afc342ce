"""GraphML: edges as a list, or for `[companies]` the nodes and their attributes.

NetworkX's reader is not used: it drops nested graphs, later graphs, and edges that share an id.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from ..._economy.labels import Labels
from ..._errors import InputError
from ..._text import suggestion
from ..findings import DataReport, Item
from ..grid import Grid, typed_grid
from ..source import Source

_NUMBERS = {"int": int, "integer": int, "long": int, "float": float, "double": float}
_SIDES = {"loans": ["lender", "borrower"], "assets": ["company", "asset"]}


@dataclass(frozen=True)
class _Key:
    """The declaration of an attribute of nodes or edges."""

    name: str
    kind: str
    applies_to: str
    default: str | None

    def value(self, text: str) -> Any:
        try:
            return _NUMBERS.get(self.kind, str)(text)
        except ValueError:
            return text  # reported with its row, if the column is used


def read_graph(source: Source, report: DataReport) -> Grid:
    if b"<!ENTITY" in source.data.replace(b"\x00", b""):
        raise InputError(f"{source.name} declares XML entities. Export it again as plain GraphML.")
    root = ElementTree.fromstring(source.data)
    graphs = root.findall("{*}graph")
    if not graphs:
        raise InputError(f"{source.name} has no graph. Export it again as GraphML.")
    if root.find(".//{*}hyperedge") is not None:
        raise InputError(f"{source.name} has hyperedges. Give each link as an edge of its own.")
    keys = {key.get("id"): _key(key) for key in root.findall("{*}key")}
    nodes: dict[str, dict[str, Any]] = {}
    edges = []
    for number, graph in enumerate(graphs, 1):
        of_graph = {"graph": graph.get("id", f"graph {number}")} if len(graphs) > 1 else {}
        for node in graph.iterfind(".//{*}node"):
            nodes.setdefault(node.attrib["id"], {}).update(_attributes(node, "node", keys))
        for edge in _edges(graph, False, source):
            ends = edge.attrib["source"], edge.attrib["target"]
            edges.append((ends, _attributes(edge, "edge", keys) | of_graph))
    nodes |= {end: {} for ends, _ in edges for end in ends if end not in nodes}
    names = _names(nodes, source, report)
    if source.section == "companies":
        header, entries = ["name"], [([names[node]], data) for node, data in nodes.items()]
    else:
        header = _SIDES.get(source.section, ["holder", "held"])
        position = {node: k for k, node in enumerate(nodes)}
        edges.sort(key=lambda edge: position[edge[0][0]])
        entries = [([names[end] for end in ends], data) for ends, data in edges]
        if len(graphs) > 1 and "graph" not in (source.where or {}):
            item = Item(None, None, f"it has {len(graphs)} graphs")
            fix = f'For one, set {source.section}.where = {{ graph = "…" }} to its id.'
            report.warn("several_graphs_read_as_one", source.label, 1, [item], fix)
    attributes = (name for _, data in entries for name in data)
    columns = [name for name in dict.fromkeys(attributes) if name not in (*header, "id")]
    rows = [[*labels, *(data.get(name, "n/a") for name in columns)] for labels, data in entries]
    return typed_grid([header + columns, *rows], source.name, first_row=0)


def _key(key: Element) -> _Key:
    return _Key(
        key.get("attr.name") or key.get("yfiles.type") or key.get("id", ""),
        key.get("attr.type", "string"),
        key.get("for", "all"),
        key.findtext("{*}default"),
    )


def _attributes(element: Element, kind: str, keys: dict[str | None, _Key]) -> dict[str, Any]:
    """The attributes of a node or an edge by name, defaults included."""
    values = {
        key.name: key.value(key.default)
        for key in keys.values()
        if key.default is not None and key.applies_to in (kind, "all")
    }
    for data in element.findall("{*}data"):
        if data.get("key") not in keys:
            raise ValueError(f"the key {data.get('key')!r} is not declared")
        key = keys[data.get("key")]
        if len(data) == 0 and data.text is not None:
            values[key.name] = key.value(data.text)
        elif label := data.findtext(f".//{{*}}{kind.title()}Label"):  # as yEd writes it
            values["label"] = label
    return values


def _edges(graph: Element, directed: bool, source: Source) -> Iterator[Element]:
    """The edges of a graph and of the groups in it. `directed` is the outer graph's default."""
    directed = graph.get("edgedefault", "directed" if directed else "") == "directed"
    for edge in graph.findall("{*}edge"):
        if edge.get("directed", str(directed)).lower() not in ("true", "1"):
            raise InputError(
                f"{source.name} is undirected. Give each edge from the holder to the held, or "
                "from the lender to the borrower."
            )
        yield edge
    for inner in graph.findall("*/{*}graph"):
        yield from _edges(inner, directed, source)


def _names(nodes: dict[str, dict[str, Any]], source: Source, report: DataReport) -> dict[str, str]:
    """The company's name for each node's id."""
    known = sorted({name for data in nodes.values() for name in data})
    attribute, key = source.node_name or "name", f"{source.section}.node_name"
    if source.node_name not in (None, "id", *known):
        hint = suggestion(attribute, [*known, "id"])
        raise InputError(f"{key} is {attribute!r}, which no node of {source.name} has. {hint}")
    names = {node: str(data.get(attribute, node)) for node, data in nodes.items()}
    if source.node_name is None and "name" not in known and source.section != "companies":
        labelled = [node for node, data in nodes.items() if str(data.get("label", node)) != node]
        items = (Item(None, node, f"{node} is {nodes[node]['label']}") for node in labelled)
        fix = f'Set {key} = "label" to use the labels, or "id" to keep these.'
        report.warn("named_by_id_though_they_have_labels", source.label, len(labelled), items, fix)
    try:
        Labels(names.values())
    except InputError as error:
        raise InputError(f"{source.name}: {error}") from None
    return names
