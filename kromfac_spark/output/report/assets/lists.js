// The tables of all communities, and of the nodes that are in none.

function showCommunities(level) {
  const { community_id: ids, size, shared, confidence, conductance, evidence } = level.communities;
  const cell = (c) => [
    communityLink(level, c),
    html("small", html("bdi", level.attributesOf(c).slice(0, 3).join(" · "))),
  ];
  const columns = [
    { title: "Community", text: true, cell, key: (c) => ids[c], ascending: true },
    numberColumn("Size", size),
    numberColumn("Shared", shared, whole, { hint: HINTS.shared, minor: true }),
    level.members.percent &&
      numberColumn("Confidence", confidence, percent, { hint: HINTS.confidence }),
    numberColumn("Conductance", conductance, (value) => decimal(value, 2), {
      hint: HINTS.conductance,
      ascending: true,
      minor: true,
    }),
    numberColumn("Evidence", evidence, whole, { hint: HINTS.evidence, minor: true }),
  ].filter(Boolean);
  const glossary = columns
    .filter(({ hint }) => hint)
    .map(({ title, hint }) => html("p", html("b", `${title}. `), hint));
  const describe = (c) => level.describe(c);
  show(
    byId("list"),
    pagedTable("All communities", columns, range(0, level.count), { describe }),
    html("div", { class: "glossary" }, glossary),
  );
}

/** The nearest community of a node that is in none, and how many of its neighbours are there. */
function nearest(result, node) {
  const { nearest: community, near_neighbours: count, degree } = result.nodes;
  if (!count[node]) return "–";
  const share = html("small", `${whole(count[node])} of ${whole(degree[node])} in `);
  return [share, communityLink(result.usual, community[node])];
}

function showUnassigned(result) {
  const { degree, reason } = result.nodes;
  const nodes = range(0, result.nodeCount).filter((node) => reason[node]);
  nodes.sort((a, b) => degree[b] - degree[a]);
  const columns = [
    nodeColumn(result, "Node", (node) => node),
    { title: "Reason", text: true, cell: (node) => result.reason(node) },
    numberColumn("Degree", degree, whole, { minor: true }),
    { title: "Nearest community", text: true, cell: (node) => nearest(result, node) },
  ];
  showByKind(byId("outside"), (kind) => {
    const rows = kind ? nodes.filter((node) => result.reason(node) === kind) : nodes;
    const describe = (node) => result.describe(node);
    return pagedTable("In no community", columns, rows, { describe });
  });
}
