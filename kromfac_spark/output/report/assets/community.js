// The panel that shows one community, or the members that two share.

const COLOURED_OVERLAPS = 5;
const NAMED_OVERLAPS = 12;
const HINTS = {
  role: "Whether the member sends edges within the community, receives them, or both.",
  lift: "How many times commoner it is here than in the whole graph.",
  shared: "Members that are in another community too.",
  confidence: "The probability that a membership is right; for a community, the mean.",
  conductance: "The share of the members' edge ends that lead outside. Lower is better.",
  evidence:
    "How much better the edges are explained with this community, in nats. Higher is better.",
};

const heading = (...text) => html("h3", { tabindex: -1 }, text);
const figures = (pairs) =>
  html(
    "dl",
    pairs
      .filter(Boolean)
      .map(([title, value, hint]) =>
        html("div", { title: hint }, html("dt", title), html("dd", value)),
      ),
  );

function communityDetails(level, c) {
  const { result, communities } = level;
  const figure = (title, name, format = whole) =>
    communities[name] && [title, format(communities[name][c]), HINTS[name]];
  const { size, community_id: ids, estimated_size: estimate } = communities;
  const [members, overlaps, owner] = [level.membersOf(c), level.overlaps(c), level.address(c)];
  const tree = result.levels.length > 1 ? treeDetails({ level, c }) : {};
  const sharedWith = overlaps
    .slice(0, NAMED_OVERLAPS)
    .map(([other, count]) =>
      chip(communityAddress(ids[c], ids[other]), level.tag(other), `(${whole(count)})`),
    );
  const who = members.length < size[c] ? `The ${whole(members.length)} on this page` : "All";

  return [
    heading(`Community #${ids[c]}`),
    html("p", { class: "chips" }, history(level, c)),
    tree.up,
    figures([
      figure("members", "size"),
      figure("shared", "shared"),
      figure("internal edges", "internal_edges"),
      level.members.percent && figure("confidence", "confidence", percent),
      figure("conductance", "conductance", (value) => decimal(value, 2)),
      figure("evidence", "evidence"),
      figure("in the whole graph", "estimated_size", (value) => `≈ ${whole(value)}`),
      estimate && ["seen", percent(size[c] / estimate[c])],
    ]),
    members.length > 0 && picture(level, c, overlaps.slice(0, COLOURED_OVERLAPS)),
    level.telling(c).length > 0 && tellingAttributes(result.attributes, level.telling(c)),
    commonValues(
      result,
      members.map((m) => level.members.node[m]),
    ),
    tree.down,
    sharedWith.length > 0 && [
      html("h4", "Shares members with"),
      html("p", { class: "chips" }, sharedWith),
    ],
    html("h4", "Members"),
    html("p", `${who}, strongest first.`),
    membersTable(level, "Members", members, owner),
    level.usual && result.moves && movesOf(result, ids[c]),
  ];
}

function pairDetails(level, c, other) {
  const { node } = level.members;
  const members = level.membersOf(c).filter((m) => level.communitiesOf(node[m]).includes(other));
  const [a, b] = [c, other].map((row) => level.communities.community_id[row]);
  return [
    heading(`Shared by ${level.tag(c)} and ${level.tag(other)}`),
    [c, other].map((row) => html("p", communityLink(level, row))),
    html("p", `${counted(members.length, "member")}, with the confidence in the first.`),
    membersTable(level, "Shared members", members, communityAddress(a, b)),
  ];
}

function membersTable(level, name, members, owner) {
  const { result } = level;
  const nodeOf = (m) => level.members.node[m];
  const further = result.further.slice(0, 1).map(({ title, values }) => ({
    title: shorten(title, 24),
    text: true,
    minor: true,
    cell: (m) => html("bdi", values[nodeOf(m)]),
  }));
  const columns = [
    nodeColumn(result, "Member", nodeOf),
    ...further,
    {
      title: "Also in",
      text: true,
      key: (m) => level.others(m).length,
      cell: (m) => membershipChips(level, level.others(m)),
    },
    roleColumn(level),
    numberColumn("Degree", (m) => result.nodes.degree[nodeOf(m)], whole, { minor: true }),
    confidenceColumn(level),
  ];
  const describe = (m) => result.describe(nodeOf(m));
  return pagedTable(name, columns, members, { pageSize: 25, describe, owner });
}

/** Its level, and how it changed. */
function history(level, c) {
  const { community_id: ids, change, previous_ids: sources } = level.communities;
  const others = words(sources?.[c] ?? "").filter((id) => id !== String(ids[c]));
  return [
    level.result.levels.length > 1 && `Level ${level.depth} `,
    change && changeChip(change[c]),
    others.length > 0 && ["from ", idChips(others.join(" "))],
  ];
}

const confidenceColumn = (level) =>
  level.members.percent &&
  numberColumn("Confidence", (m) => level.confidence(m), meter, { hint: HINTS.confidence });

const roleColumn = ({ members, result }) =>
  members.role &&
  numberColumn("Role", members.role, (code) => result.roles[code - 1], { hint: HINTS.role });

function membershipChips(level, memberships) {
  const { community, percent: known } = level.members;
  const chips = memberships
    .slice(0, 2)
    .map((m) => communityChip(level, community[m], known && percent(level.confidence(m))));
  return [chips, memberships.length > 2 && `+${whole(memberships.length - 2)}`];
}

function tellingAttributes({ attribute, share, lift }, rows) {
  const columns = [
    { title: "Attribute", text: true, cell: (row) => html("bdi", attribute[row]) },
    numberColumn("Members", share, meter, { hint: "The share of the members that have it." }),
    numberColumn("Lift", lift, (value) => `${decimal(value, 1)}×`, { hint: HINTS.lift }),
  ];
  const title = "What sets it apart";
  return [html("h4", title), pagedTable(title, columns, rows)];
}

/** For each further column in which members agree, its commonest values. */
function commonValues(result, nodes) {
  return result.further.map(({ title, values }) => {
    const counts = new Map();
    for (const node of nodes) counts.set(values[node], (counts.get(values[node]) ?? 0) + 1);
    const common = [...counts]
      .filter(([value, count]) => value && count > 1 && count >= nodes.length / 10)
      .sort((a, b) => b[1] - a[1]);
    return (
      common.length > 0 &&
      html(
        "p",
        { class: "chips" },
        html("bdi", shorten(title, 40)),
        " ",
        common
          .slice(0, 4)
          .map(([value, count]) =>
            html(
              "span",
              { class: "chip" },
              html("b", html("bdi", shorten(value, 40))),
              ` ${percent(count / nodes.length)}`,
            ),
          ),
      )
    );
  });
}
