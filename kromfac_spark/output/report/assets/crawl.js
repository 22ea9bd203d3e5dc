// What was not seen: a crawl's predictions, and each community's size in the whole graph.

function showCrawl(result) {
  const { source, target, probability } = result.predicted_edges;
  const pairs = [
    nodeColumn(result, result.roles.length ? "From" : "Node", (row) => source[row]),
    nodeColumn(result, result.roles.length ? "To" : "Other node", (row) => target[row]),
    numberColumn("Probability", probability, meter),
  ];
  show(
    byId("predicted"),
    pagedTable("Predicted edges", pairs, range(0, source.length), {
      describe: (row) => `${result.describe(source[row])} ${result.describe(target[row])}`,
    }),
  );

  const { node, seen_degree: seen, expected_degree: expected } = result.frontier;
  const tenths = (value) => decimal(value, 1);
  const visits = [
    nodeColumn(result, "Node", (row) => node[row]),
    numberColumn("Seen degree", seen),
    numberColumn("Expected degree", expected, tenths, { minor: true }),
    numberColumn("New edges", (row) => expected[row] - seen[row], tenths),
  ];
  const describe = (row) => result.describe(node[row]);
  const rows = range(0, node.length);
  show(byId("frontier"), pagedTable("Whom to visit next", visits, rows, { describe }));
}

function showSeen(result) {
  const level = result.usual;
  const { size, estimated_size: estimate, ...more } = level.communities;
  if (!estimate) return byId("seen").parentElement.remove();
  const next = new Map(); // by community, its first members in the order of the frontier
  for (const node of result.frontier?.node ?? []) {
    for (const c of level.communitiesOf(node))
      next.set(c, [...(next.get(c) ?? []), node].slice(0, 3));
  }
  const unseen = (c) => estimate[c] - size[c];
  const interval = (c) =>
    `${whole(more.estimated_size_low[c])} to ${whole(more.estimated_size_high[c])}`;
  const visits = (c) => next.get(c)?.map((node, i) => [i > 0 && ", ", nodeLink(result, node)]);
  const columns = [
    communityColumn(level, "Community"),
    numberColumn("Observed", size, whole, { minor: true }),
    numberColumn("Estimated", estimate),
    { title: "Interval", minor: true, cell: interval },
    numberColumn("Seen", (c) => size[c] / estimate[c], meter, { ascending: true }),
    numberColumn("Unseen", unseen, whole, { minor: true }),
    result.frontier && { title: "Visit next", text: true, cell: visits },
  ];
  const rows = range(0, level.count).sort((a, b) => unseen(b) - unseen(a));
  const describe = (c) => level.describe(c);
  show(byId("seen"), pagedTable("How much was seen", columns, rows, { describe }));
}
