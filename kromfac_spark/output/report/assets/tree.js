// The hierarchy. A branch is a community as {level, c}; one that is carried down is shown once.

const SHOWN_BRANCHES = 12;

const sizeOf = ({ level, c }) => level.communities.size[c];

/** The same community at each level that it is carried down to. */
function carriedDown(branch) {
  const [child, other] = branch.level.children(branch.c);
  const same = child && !other && sizeOf(child) === sizeOf(branch);
  return same ? [branch, ...carriedDown(child)] : [branch];
}

/** It stands for all its copies, and is that of the usual level if there is one. */
const shownAs = (branch) => carriedDown(branch).find(({ level }) => level.usual) ?? branch;

function partsOf(branch) {
  const { level, c } = carriedDown(branch).at(-1);
  return level.children(c).map(shownAs);
}

/** From the root down to the branch itself. */
function pathTo(branch) {
  const parent = branch.level.parent(branch.c);
  if (!parent) return [shownAs(branch)];
  return carriedDown(parent).length > 1 ? pathTo(parent) : [...pathTo(parent), shownAs(branch)];
}

/** Draws the tree, and returns a function that unfolds it down to a community. */
function startTree(result) {
  const top = result.levels[0];
  const roots = range(0, top.count).map((c) => shownAs({ level: top, c }));
  const largest = top.communities.size.reduce((a, b) => Math.max(a, b), 1);
  const address = ({ level, c }) => level.address(c);
  const [unfolded, limits] = [new Set(), new Map()];
  let path = [];

  function button(key, attributes, text, act) {
    function onclick() {
      act();
      draw();
      byId("tree").querySelector(`[data-key="${key}"]`)?.focus();
    }
    return html("button", { "data-key": key, ...attributes, onclick }, text);
  }

  function item(branch) {
    const [key, parts] = [address(branch), partsOf(branch)];
    const open = unfolded.has(key) && parts.length > 0;
    const about = { "aria-expanded": open, "aria-label": counted(parts.length, "part") };
    const toggle = () => unfolded.delete(key) || unfolded.add(key);
    const row = html(
      "div",
      { "aria-current": key === path.at(-1) },
      parts.length ? button(key, about, open ? "▾" : "▸", toggle) : html("i"),
      communityLink(branch.level, branch.c),
      meter(sizeOf(branch) / largest, whole(sizeOf(branch))),
    );
    return html("li", row, open && list(parts, key));
  }

  function list(branches, key) {
    const limit = limits.get(key) ?? SHOWN_BRANCHES;
    const shown = branches.filter((branch, i) => i < limit || path.includes(address(branch)));
    const rest = branches.length - shown.length;
    const more = () => limits.set(key, 3 * limit);
    return html(
      "ul",
      shown.map(item),
      rest > 0 && html("li", button(`more${key}`, { class: "more" }, `${whole(rest)} more`, more)),
    );
  }

  const draw = () => show(byId("tree"), list(roots, ""));
  draw();
  return (branch) => {
    path = branch ? pathTo(branch).map(address) : [];
    path.forEach((key) => unfolded.add(key));
    draw();
  };
}

/** The way up from a community, and its parts. */
function treeDetails(branch) {
  const [above, parts] = [pathTo(branch).slice(0, -1), partsOf(branch)];
  const link = ({ level, c }) => communityLink(level, c);
  const columns = [{ title: "Part", text: true, cell: link }, numberColumn("Size", sizeOf)];
  const options = {
    pageSize: 8,
    describe: ({ level, c }) => level.describe(c),
    owner: branch.level.address(branch.c),
  };
  return {
    up:
      above.length > 0 &&
      html(
        "p",
        "Part of ",
        above.map((b, i) => [i > 0 && " › ", link(b)]),
      ),
    down: parts.length > 0 && [html("h4", "Parts"), pagedTable("Parts", columns, parts, options)],
  };
}
