import io

import networkx as nx
import xlsxwriter

import fpsearch


def brief(value):
    return repr(value)[:30]


def warnings_of(model):
    return "\n".join(finding.message for finding in fpsearch.check(model).warnings if finding.kind == "file")


def workbook(**sheets):
    """A cell that is a function writes itself, given the sheet, its row and column, and the book."""
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True, "default_date_format": "dd.mm"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for r, row in enumerate(rows):
                for c, cell in enumerate(row):
                    cell(sheet, r, c) if callable(cell) else sheet.write(r, c, cell)
    return stream.getvalue()


def served(sources, links, down):
    """The nodes that a source reaches. `links` maps names to (tail, head, one_way)."""
    graph = nx.DiGraph([("", source) for source in sources if source not in down])
    graph.add_node("")
    for name, (tail, head, one_way) in links.items():
        if name not in down:
            graph.add_edges_from([(tail, head)] if one_way else [(tail, head), (head, tail)])
    return nx.descendants(graph, "")
