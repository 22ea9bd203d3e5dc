// The panel that shows one node.

function nodeDetails(result, node) {
  const { nodes, usual, moves } = result;
  const own = usual.membershipsOf(node);
  const communityOf = (m) => usual.members.community[m];
  const columns = [
    communityColumn(usual, "Community", communityOf),
    { title: "Size", cell: (m) => whole(usual.communities.size[communityOf(m)]) },
    result.complete && {
      title: "Rank",
      hint: "Its place among the members, from 1 for the strongest.",
      minor: true,
      cell: (m) => whole(m - usual.memberStart[communityOf(m)] + 1),
    },
    roleColumn(usual),
    confidenceColumn(usual),
  ];
  const unlisted = nodes.memberships[node] - own.length;
  const facts = result.further
    .filter(({ values }) => values[node])
    .map(({ title, values }) =>
      html("tr", html("td", shorten(title, 40)), html("td", html("bdi", values[node]))),
    );
  return [
    heading(html("bdi", result.label(node))),
    html("p", "Node ", html("code", result.id(node))),
    figures([
      ["degree", whole(nodes.degree[node])],
      [nodes.memberships[node] === 1 ? "community" : "communities", whole(nodes.memberships[node])],
      nodes.visited && ["in the crawl", nodes.visited[node] ? "visited" : "frontier"],
    ]),
    html("table", { class: "facts" }, facts),
    moves && moveOf(moves, moves.id.indexOf(result.id(node))),
    result.reason(node) && [
      html("h4", "In no community"),
      html("p", `Reason: ${result.reason(node)}.`),
      nodes.near_neighbours[node] > 0 && html("p", "Its neighbours: ", nearest(result, node)),
    ],
    own.length > 0 && [html("h4", "Its communities"), pagedTable("Its communities", columns, own)],
    unlisted > 0 && html("p", `${whole(unlisted)} of them too small to be listed on this page.`),
    result.levels.length > 1 && atEachLevel(result, node),
    result.predicted_edges && predictedNeighbours(result, node),
  ];
}

function moveOf(moves, row) {
  if (row < 0) return null;
  const ways = ["left", "joined"].filter((way) => moves[way][row]);
  return html(
    "p",
    { class: "chips" },
    "Since the previous result: ",
    moves.kind[row] !== "moved" && changeChip(moves.kind[row]),
    ways.map((way) => [` ${way} `, idChips(moves[way][row])]),
  );
}

const goneDetails = ({ moves }, row) => [
  heading(html("bdi", moves.label[row])),
  html("p", "Node ", html("code", moves.id[row])),
  moveOf(moves, row),
];

function atEachLevel(result, node) {
  const rows = result.levels.flatMap((level) => level.membershipsOf(node).map((m) => [level, m]));
  const branch = ([level, m]) => ({ level, c: level.members.community[m] });
  const columns = [
    { title: "Level", cell: ([level]) => level.depth },
    { title: "Community", text: true, cell: (row) => communityLink(row[0], branch(row).c) },
    { title: "Size", cell: (row) => whole(sizeOf(branch(row))) },
    { title: "Confidence", cell: ([level, m]) => meter(level.confidence(m)) },
  ];
  return rows.length > 0 && [html("h4", "In the tree"), pagedTable("In the tree", columns, rows)];
}

function predictedNeighbours(result, node) {
  const { source, target, probability } = result.predicted_edges;
  const rows = range(0, source.length).filter((e) => source[e] === node || target[e] === node);
  const columns = [
    nodeColumn(result, "Node", (e) => (source[e] === node ? target[e] : source[e])),
    numberColumn("Probability", probability, meter),
  ];
  const [title, owner] = ["Predicted neighbours", nodeAddress(result.id(node))];
  return rows.length > 0 && [html("h4", title), pagedTable(title, columns, rows, { owner })];
}
