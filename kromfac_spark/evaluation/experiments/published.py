"""The figures that Tran, Shin and Spitz report, to set beside ours. All scores are LFK NMI."""

METHODS = ("kromfac", "baseline1", "baseline2")

# The complete graph; then METHODS under random-node sampling, and under forest fire.
_NMI = {
    "Graph 1": (0.5125, (0.2601, 0.2008, 0.1882), (0.3409, 0.3226, 0.2439)),
    "Graph 2": (0.4234, (0.1917, 0.1746, 0.1710), (0.2667, 0.2510, 0.2054)),
    "Graph 3": (0.3886, (0.1667, 0.1410, 0.1354), (0.2566, 0.2234, 0.1907)),
    "Graph 4": (0.7825, (0.4989, 0.4764, 0.4014), (0.5182, 0.4782, 0.4320)),
    "Graph 5": (0.7214, (0.3882, 0.3675, 0.3245), (0.3968, 0.3517, 0.3412)),
    "Graph 6": (0.6821, (0.3558, 0.3042, 0.2648), (0.4153, 0.3204, 0.28339)),
    "Graph 7": (0.4618, (0.2266, 0.2033, 0.1931), (0.3467, 0.3269, 0.2479)),
    "Graph 8": (0.3654, (0.1971, 0.1800, 0.1537), (0.2630, 0.2304, 0.2153)),
    "Graph 9": (0.3577, (0.1709, 0.1473, 0.1398), (0.2704, 0.2569, 0.2036)),
    "Graph 10": (0.8125, (0.4794, 0.4483, 0.3806), (0.5214, 0.4848, 0.4320)),
    "Graph 11": (0.7548, (0.3645, 0.3472, 0.2727), (0.3989, 0.3675, 0.3104)),
    "Graph 12": (0.6972, (0.3231, 0.2867, 0.2560), (0.3753, 0.3128, 0.2195)),
    "Graph 13": (0.4213, (0.2103, 0.2001, 0.1864), (0.3001, 0.2871, 0.1914)),
    "Graph 14": (0.3125, (0.1831, 0.1732, 0.1517), (0.2142, 0.1855, 0.1614)),
    "Graph 15": (0.2641, (0.1649, 0.1373, 0.1338), (0.2139, 0.1941, 0.1234)),
    "Graph 16": (0.6815, (0.3994, 0.3416, 0.3246), (0.4664, 0.4021, 0.3632)),
    "Graph 17": (0.5122, (0.3445, 0.2972, 0.2727), (0.3235, 0.3024, 0.2617)),
    "Graph 18": (0.4241, (0.2971, 0.2347, 0.2160), (0.3209, 0.2944, 0.1747)),
    "Amazon": (0.3481, (0.1448, 0.1327, 0.1219), (0.1962, 0.1837, 0.1727)),
    "DBLP": (0.3249, (0.1667, 0.1436, 0.1399), (0.2866, 0.2605, 0.2583)),
    "YouTube": (0.3042, (0.1263, 0.1179, 0.1058), (0.1556, 0.1514, 0.1431)),
    "Facebook": (0.1425, (0.0741, 0.0712, 0.0545), (0.0912, 0.0878, 0.0745)),
    "Twitter": (0.1237, (0.0725, 0.0701, 0.0521), (0.0815, 0.0685, 0.0584)),
    "Orkut": (0.1249, (0.0824, 0.0684, 0.0301), (0.1075, 0.0845, 0.0488)),
}

NMI = {
    (graph, sampling, method): value
    for graph, (complete, *samples) in _NMI.items()
    for sampling, values in zip(("rn", "ff"), samples, strict=True)
    for method, value in (("complete", complete), *zip(METHODS, values, strict=True))
}

# Baseline 2 with other detectors. vGraph ran out of memory on DBLP.
DETECTOR_NMI = {
    ("Graph 1", "rn"): {"copra": 0.0, "slpa": 0.0012, "vgraph": 0.0421},
    ("Graph 2", "rn"): {"copra": 0.0, "slpa": 0.0020, "vgraph": 0.0315},
    ("Graph 3", "rn"): {"copra": 0.0, "slpa": 0.0022, "vgraph": 0.0204},
    ("Graph 4", "rn"): {"copra": 0.3024, "slpa": 0.3121, "vgraph": 0.2841},
    ("Graph 5", "rn"): {"copra": 0.2201, "slpa": 0.2031, "vgraph": 0.2279},
    ("Graph 6", "rn"): {"copra": 0.1704, "slpa": 0.1425, "vgraph": 0.1755},
    ("DBLP", "rn"): {"copra": 0.1112, "slpa": 0.1097},
}

# H, î at λ = 10N, and the i of the highest NMI.
SELECTION = {
    ("Graph 1", "rn"): {"influential": 55, "selected": 38, "best": 40},
    ("Graph 7", "rn"): {"influential": 124, "selected": 71, "best": 78},
    ("Graph 13", "rn"): {"influential": 269, "selected": 145, "best": 203},
}

# The highest NMI over i.
CENTRALITY_NMI = {
    ("Graph 2", "rn"): {"degree": 0.1991, "katz": 0.1935},
    ("Graph 2", "ff"): {"degree": 0.2966, "katz": 0.2832},
}
