// Links to nodes and communities. They hold ids, so they last from one night's report to the next.

/** The row is added where the id was cut short, and so may not be the only one. */
function nodeAddress(id, row) {
  const cut = row !== undefined && id.length > LONGEST_TEXT;
  return `#node=${encodeURIComponent(id)}${cut ? `&row=${row}` : ""}`;
}

const communityAddress = (id, other) =>
  `#community=${id}${other === undefined ? "" : `&with=${other}`}`;

const nodeLink = (result, node) =>
  html(
    "a",
    { href: nodeAddress(result.id(node), node), title: result.id(node) },
    html("bdi", result.label(node)),
  );

const chip = (href, title, detail) =>
  html("a", { href, class: "chip" }, html("b", html("bdi", title)), detail && ` ${detail}`);

const communityChip = (level, c, detail) => chip(level.address(c), level.tag(c), detail);

/** Chips for ids with spaces between them, which may be of communities that are gone. */
const idChips = (ids) => words(ids).map((id) => chip(communityAddress(id), `#${id}`));

const namedLink = (href, number, names) =>
  html("a", { href, class: "community" }, number && [html("b", number), " "], html("bdi", names));

/** A community's number, if it is of the usual level, and the names of its strongest members. */
const communityLink = (level, c) =>
  namedLink(level.address(c), level.usual && level.tag(c), level.strongest(c, 3).join(", "));

const nodeColumn = (result, title, nodeOf) => ({
  title,
  text: true,
  cell: (row) => nodeLink(result, nodeOf(row)),
});

const communityColumn = (level, title, communityOf = (c) => c) => ({
  title,
  text: true,
  cell: (row) => communityLink(level, communityOf(row)),
});
