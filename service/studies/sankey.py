"""The layout of a Sankey diagram. A flow that closes a loop runs back underneath."""

from collections import defaultdict
from dataclasses import dataclass, field

from calc.study.charts import Link, Sankey
from calc.study.result import number
from service.studies.svg import LETTER, WIDTH, colour, picture, tag, text

MAX_LINKS = 120
BAR = 10  # a node's width
SLOT = 30  # the least height that a node and its two-line label take
GAP = 8
TALLEST = 230  # the flows of the fullest column


@dataclass(eq=False)
class _Node:
    name: str
    column: int = 0
    x: float = 0.0
    y: float = 0.0
    fill: str = "#5b6770"
    inflows: list[Link] = field(default_factory=list)
    outflows: list[Link] = field(default_factory=list)

    @property
    def value(self) -> float:
        return max(sum(link.value for link in side) for side in (self.inflows, self.outflows))


def draw_sankey(chart: Sankey) -> str:
    sums: dict[tuple[str, str], float] = defaultdict(float)
    for link in chart.links:
        if link.value > 0:
            sums[link.source, link.target] += link.value
    links = sorted((Link(*ends, value) for ends, value in sums.items()), key=lambda link: -link.value)[:MAX_LINKS]
    if not links:
        return picture(chart.title, 30, [text(0, 14, "Nothing flows.")])
    nodes = {name: _Node(name) for link in links for name in (link.source, link.target)}
    for link in links:
        nodes[link.source].outflows.append(link)
        nodes[link.target].inflows.append(link)
    columns = _columns(nodes)
    scale = TALLEST / max(sum(node.value for node in column) for column in columns)
    left, right = (min(170, max(max(len(node.name), 14) for node in columns[i]) * LETTER + 8) for i in (0, -1))
    pitch = (WIDTH - left - right - BAR) / max(1, len(columns) - 1)
    height = _place(columns, nodes, scale, left, pitch)
    for index, node in enumerate(node for column in columns for node in column if not node.inflows):
        node.fill = colour(index)
    parts, height = _ribbons(links, nodes, scale, height, chart.unit)
    for node in nodes.values():
        size, amount = max(1.0, node.value * scale), f"{number(node.value)} {chart.unit}"
        parts.append(tag("rect", f"{node.name}: {amount}", x=node.x, y=node.y, width=BAR, height=size, fill=node.fill))
        x, anchor, room = (node.x - 5, "end", left - 5) if node.column == 0 else (node.x + BAR + 5, "start", right - 5)
        room = pitch - BAR - 8 if 0 < node.column < len(columns) - 1 else room
        parts.append(text(x, node.y + size / 2 - 7, node.name, anchor, room=room, font_weight="600"))
        parts.append(text(x, node.y + size / 2 + 7, amount, anchor, room=room + 12, font_size="11", opacity="0.8"))
    if len(sums) > len(links):
        height += 20
        parts.append(text(0, height - 6, f"The {len(links)} largest of {len(sums):,} flows.", opacity="0.7"))
    return picture(chart.title, height + 4, parts)


def _columns(nodes: dict[str, _Node]) -> list[list[_Node]]:
    """Each node one column past all that feed it, leaving out the flows that close loops."""
    seen: set[str] = set()
    order: list[_Node] = []

    def visit(node: _Node) -> None:
        seen.add(node.name)
        for link in node.outflows:
            if link.target not in seen:
                visit(nodes[link.target])
        order.append(node)

    for node in sorted(nodes.values(), key=lambda node: bool(node.inflows)):
        if node.name not in seen:
            visit(node)
    rank = {node.name: index for index, node in enumerate(reversed(order))}
    for node in reversed(order):
        feeders = [nodes[link.source].column for link in node.inflows if rank[link.source] < rank[node.name]]
        node.column = max(feeders, default=-1) + 1
    for node in order:  # a source stands just before what it feeds, so that its flow crosses no other node
        if not node.inflows:
            node.column = min(nodes[link.target].column for link in node.outflows) - 1
    return [[node for node in nodes.values() if node.column == i] for i in range(max(n.column for n in order) + 1)]


def _place(columns: list[list[_Node]], nodes: dict[str, _Node], scale: float, left: float, pitch: float) -> float:
    """Stacks each column in the order of what it feeds, last column first. Gives the height."""
    for index, column in reversed(list(enumerate(columns))):

        def destination(node: _Node) -> float:
            ahead = [nodes[link.target] for link in node.outflows if nodes[link.target].column > node.column]
            return ahead[0].y if ahead else 0.0

        y = 4.0
        for node in sorted(column, key=lambda node: (destination(node), -node.value)):
            size = node.value * scale
            node.x, node.y = left + pitch * index, y + max(0, SLOT - size) / 2
            y += max(size, SLOT) + GAP
    return max(node.y + (node.value * scale + max(node.value * scale, SLOT)) / 2 for node in nodes.values())


def _ribbons(
    links: list[Link], nodes: dict[str, _Node], scale: float, floor: float, unit: str
) -> tuple[list[str], float]:
    """A band per flow, and the height with the returning flows."""

    def returns(link: Link) -> bool:
        return nodes[link.target].column <= nodes[link.source].column

    leaves: dict[Link, float] = {}
    enters: dict[Link, float] = {}
    for node in nodes.values():
        for tops, side, far in ((leaves, node.outflows, "target"), (enters, node.inflows, "source")):
            y = node.y
            for link in sorted(side, key=lambda link, far=far: (returns(link), nodes[getattr(link, far)].y)):  # type: ignore[misc]
                tops[link] = y
                y += link.value * scale
    parts = []
    for link in links:
        source, size = nodes[link.source], max(1.0, link.value * scale)
        x0, y0, x1, y1 = source.x + BAR, leaves[link], nodes[link.target].x, enters[link]
        hint = f"{link.source} → {link.target}: {number(link.value)} {unit}"
        if returns(link):
            width = min(size, 40)
            lane, bend = floor + GAP + width / 2, 10 + width / 2
            path = f"M{x0:.1f} {y0 + size / 2:.1f}h{bend:.1f}V{lane:.1f}H{x1 - bend:.1f}V{y1 + size / 2:.1f}h{bend:.1f}"
            look = {"fill": "none", "stroke": source.fill, "stroke_linejoin": "round", "opacity": "0.25"}
            parts.append(tag("path", hint, d=path, stroke_width=width, **look))
            floor = lane + width / 2
        else:
            middle = (x0 + x1) / 2
            path = (
                f"M{x0:.1f} {y0:.1f}C{middle:.1f} {y0:.1f} {middle:.1f} {y1:.1f} {x1:.1f} {y1:.1f}v{size:.1f}"
                f"C{middle:.1f} {y1 + size:.1f} {middle:.1f} {y0 + size:.1f} {x0:.1f} {y0 + size:.1f}Z"
            )
            parts.append(tag("path", hint, d=path, fill=source.fill, opacity="0.28"))
    return parts, floor
