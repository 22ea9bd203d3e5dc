// What changed since the previous result: communities, and the nodes that moved.

const signed = (value) => `${value > 0 ? "+" : value < 0 ? "−" : ""}${whole(Math.abs(value))}`;
const changeChip = (change) => html("span", { class: `chip ${change}` }, change);

function showChanges(result) {
  const { usual, former, moves } = result;
  const { change, size, joined, previous_size: before, previous_ids: ids } = usual.communities;
  const current = range(0, usual.count).map((c) => ({
    link: () => communityLink(usual, c),
    text: () => usual.describe(c),
    change: change[c],
    sources: words(ids[c]).filter((id) => `#${id}` !== usual.tag(c)),
    joined: joined[c],
    left: (before?.[c] ?? 0) - size[c] + joined[c],
    size: size[c],
  }));
  const ended = range(0, former.id.length)
    .filter((f) => former.ended[f])
    .map((f) => ({
      link: () => namedLink(communityAddress(former.id[f]), `#${former.id[f]}`, former.label[f]),
      text: () => `#${former.id[f]} ${former.label[f]}`,
      ...{ change: "ended", sources: [], joined: 0, left: former.size[f], size: 0 },
    }));
  const rows = [...current, ...ended].sort((a, b) => b.joined + b.left - a.joined - a.left);
  const columns = [
    { title: "Community", text: true, cell: (row) => row.link() },
    numberColumn("Change", (row) => row.change, changeChip, { ascending: true }),
    { title: "From", minor: true, cell: (row) => idChips(row.sources.slice(0, 6).join(" ")) },
    numberColumn("Joined", (row) => row.joined, signed),
    numberColumn("Left", (row) => -row.left, signed, { ascending: true }),
    numberColumn("Size now", (row) => row.size, whole, { minor: true }),
  ];
  showByKind(byId("changed"), (kind) => {
    const wanted = rows.filter((row) => (kind ? row.change === kind : row.change !== "unchanged"));
    return pagedTable("Changes", columns, wanted, { describe: (row) => row.text() });
  });
  showByKind(byId("moves"), (kind) =>
    movesTable(result, "Who moved", (row) => !kind || moves.kind[row] === kind),
  );
}

function movesTable({ moves }, name, isWanted, owner) {
  const { id, label, kind, left, joined } = moves;
  const node = (row) => [
    html("a", { href: nodeAddress(id[row]), title: id[row] }, html("bdi", label[row])),
    kind[row] !== "moved" && [" ", changeChip(kind[row])],
  ];
  const columns = [
    { title: "Node", text: true, cell: node },
    { title: "Left", text: true, cell: (row) => idChips(left[row]) },
    { title: "Joined", text: true, cell: (row) => idChips(joined[row]) },
  ];
  const describe = (row) => `${label[row]} ${id[row]}`;
  const rows = range(0, id.length).filter(isWanted);
  return rows.length > 0 || !owner
    ? pagedTable(name, columns, rows, { pageSize: owner && 10, describe, owner })
    : null;
}

/** Who joined and who left the community of this id. */
function movesOf(result, id) {
  return ["joined", "left"].map((way) => {
    const isWanted = (row) => words(result.moves[way][row]).includes(String(id));
    const table = movesTable(result, `Who ${way}`, isWanted, communityAddress(id));
    return table && [html("h4", `Who ${way}`), table];
  });
}

/** A community of the previous result whose id is gone. */
function formerDetails(result, f) {
  const { former, usual } = result;
  const id = former.id[f];
  const heirs = range(0, usual.count)
    .filter((c) => words(usual.communities.previous_ids[c]).includes(String(id)))
    .map((c) => communityChip(usual, c));
  return [
    heading(`Community #${id}`),
    html("p", former.ended[f] ? "It has ended." : ["It has gone into ", heirs]),
    html("p", `It had ${counted(former.size[f], "member")}, led by `, html("bdi", former.label[f])),
    movesOf(result, id),
  ];
}
