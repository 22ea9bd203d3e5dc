"""How formats start: those that are read, and those that are refused by name."""

import re

_TOP = r"\s*+(?:[#%].*\n\s*+)*+"
_PROLOG = r"\s*+(?:(?:<\?[^>]*>|<!--(?s:.*?)-->|<!DOCTYPE[^>]*>)\s*)*+"
SIGNATURES = {
    "mtx": r"\s*+%+MatrixMarket\s",
    "pajek": _TOP
    + r"(?:\*(?:vertices|network|edges|arcs|links|partition|vector|permutation|cluster|hierarchy)\s"
    + r"|(?:.*\n){1,50}?[ \t]*\*vertices[ \t]+\d+(?:[ \t]+\d+)?[ \t]*\n)",  # below a title
    "gexf": _PROLOG + r"<(?:\w+:)?gexf\b",
    "graphml": r"\s*+<(?:\?xml|!--|!DOCTYPE|graphml|html|graph\s)",
    "gml": _TOP + r'(?:(?!graph\s)\w+[ \t]+(?:"[^"]*"|[\d.]+)\s+){0,9}graph\s*\[',
    "dl": r"\s*+dl[\s,]++(?:n[rcm]?[\s=,]++\d|format\b|(?=labels\b))(?s:.*?)\b(?:data|labels)\s*:",
    "gdf": _TOP + "(?:node|edge)def>",
    "json": r'\s*+(?:\{\s*"[^"]*"\s*:|\[\s*[\[{])',
}
"""Any XML and any JSON match, so that the parser can say which kinds are read."""

_AS_CSV = "Give the edges as CSV"
_TEXT = rb"(?:\xef\xbb\xbf)?\s*"
_COMMENTS = _TEXT + rb"(?:(?:#|//).*\n\s*|/\*(?s:.*?)\*/\s*)*+"
_BY_CONTENT = {
    rb"(?s).{257}ustar[ \0]": "a tar archive. Unpack it",
    rb"7z\xbc\xaf|Rar!\x1a": "a 7z or RAR archive. Unpack it",
    rb"ORC[\0-\x1f]|Obj\x01|ARROW1": "ORC, Avro or Feather. Pass it as a DataFrame, or as Parquet",
    rb"\x93NUMPY": "a NumPy array. Load it in Python, and pass it to fit",
    rb"\x80[\x02-\x05][\x95c}\](]": "a Python pickle. Load it, and pass the graph to fit",
    rb"MATLAB \d\.\d MAT": "a MATLAB file. Pass the matrix from scipy.io.loadmat to fit",
    rb"\x89HDF": f"HDF5. {_AS_CSV}",
    rb"SQLite format 3\0": f"an SQLite database. {_AS_CSV}",
    rb"RD[XA][23]\n|X\n\0\0\0": f"R data. {_AS_CSV}",
    rb"\xe2\x9b\xbe gt": "graph-tool's binary format. Save it as GraphML",
    rb"%PDF-": f"PDF. {_AS_CSV}",
    _COMMENTS + rb"(?i:(?:strict\s+)?(?:di)?graph)\b[^\n\[,\t]*\s*\{": f"DOT. {_AS_CSV} or GraphML",
    _COMMENTS + rb"LEDA\.GRAPH": f"LEDA. {_AS_CSV} or GraphML",
    _TEXT + rb"\(tlp\s": f"Tulip's TLP. {_AS_CSV} or GML",
    _TEXT + rb"(?i:\*(?:node|tie) data)": f"Netdraw's VNA. {_AS_CSV} or DL",
    _TEXT + rb">>(?:graph|sparse|digraph)6<<": f"graph6 or sparse6. {_AS_CSV}",
    _COMMENTS + rb"(?:@prefix\s|@base\s|PREFIX \w*:)": f"RDF in Turtle. {_AS_CSV}",
    _COMMENTS + rb"(?:<\S+>|_:\S+) <\S+> \S.* \.\s*\n": f"RDF in N-Triples. {_AS_CSV}",
    _TEXT + rb"(?:graph|flowchart) (?:TD|TB|LR|RL|BT)\s*\n": f"a Mermaid diagram. {_AS_CSV}",
    _TEXT + rb"(?:Weighted)?AdjacencyGraph\s": f"Ligra's adjacency graph. {_AS_CSV}",
    _TEXT + rb"(?:t .*\s+)?(?:v \d+ .*\s+){3}": f"gSpan's format of v and e lines. {_AS_CSV}",
    _TEXT + rb"\{\s*(?:\d+|'[^']*'):\s*[\[{]": "a Python dictionary. Pass it to fit as a graph",
    rb":[?-~]{9,}\s*\Z": f"sparse6. {_AS_CSV}",
    rb"#.*\n# GMT .*\n#.*\n.*\n\S+ \{": f"NetworkX's multiline adjacency list. {_AS_CSV}",
}
_BY_SUFFIX = {
    r"\.[gsd]6$": f"graph6 or sparse6. {_AS_CSV}",
    r"\.hgr$": "an hMETIS hypergraph. Give edges of two ends",
    r"\.gmt$": "GMT, which lists gene sets. Give edges of two ends",
}


def unsupported_format(name: str, start: bytes) -> str | None:
    """The name of the file's format and what to do, or None if it is none of these."""
    by_content = (what for pattern, what in _BY_CONTENT.items() if re.match(pattern, start))
    by_suffix = (what for pattern, what in _BY_SUFFIX.items() if re.search(pattern, name))
    return next(by_content, None) or next(by_suffix, None)
