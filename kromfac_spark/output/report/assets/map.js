// The map of overlaps: communities as discs, linked where they share members.

const LINKS_EACH = 4;
const MAP_HEIGHT = 520;
const AREA_EACH = 5500; // square pixels for a disc and its name

/** The open communities, and those that overlaps lead to from them, breadth first. */
function communitiesAround(level, open, most) {
  const found = new Set(open.slice(0, most));
  for (const c of found) {
    for (const [other] of level.overlaps(c).slice(0, open.includes(c) ? most / 2 : LINKS_EACH)) {
      if (found.size < most) found.add(other);
    }
  }
  return [...found];
}

function overlapMap(level, mapped, open, width) {
  const { size, shared, community_id: ids } = level.communities;
  const index = new Map(mapped.map((c, i) => [c, i]));
  const links = new Map();
  const height = Math.min(MAP_HEIGHT, 200 + (3 * AREA_EACH * mapped.length) / width);
  const total = mapped.reduce((sum, c) => sum + size[c], 0);
  const largest = Math.max(...mapped.map((c) => size[c]));
  const scale = Math.min(
    Math.sqrt((0.11 * width * height) / Math.PI / total),
    48 / Math.sqrt(largest),
  );

  const discs = mapped.map((c, a) => {
    const overlaps = level.overlaps(c);
    for (const [other, weight] of overlaps.filter(([o]) => index.has(o)).slice(0, LINKS_EACH)) {
      const [first, second] = [Math.min(c, other), Math.max(c, other)];
      links.set(`${first} ${second}`, {
        ...{ a, b: index.get(other), weight },
        href: communityAddress(ids[first], ids[second]),
        description: `${level.tag(first)} and ${level.tag(second)} share ${counted(weight, "member")}`,
      });
    }
    const core = level.strongest(c, 3);
    const most = overlaps.slice(0, 3).map(([o, count]) => `${whole(count)} with ${level.tag(o)}`);
    const inner = level.usual && String(ids[c]);
    const facts = [
      `#${ids[c]}: ${core.map((label) => shorten(label, 30)).join(", ")}`,
      counted(size[c], "member"),
      `${whole(shared[c])} shared${most.length ? `: ${most.join(", ")}` : ""}`,
    ];
    return {
      r: Math.max(5 + 3 * (inner.length ?? 1), scale * Math.sqrt(size[c])),
      href: level.address(c),
      style: `bubble ${open.includes(c) ? "c1" : "c0"}`,
      description: facts.join(" · "),
      inner,
      outer: core[0],
      first: open.includes(c),
    };
  });
  const heaviest = Math.max(4, ...[...links.values()].map(({ weight }) => weight));
  const widest = Math.min(7, 300 / links.size);
  for (const link of links.values()) link.width = 1 + widest * (link.weight / heaviest) ** 0.7;
  const help = links.size
    ? `Lines are the ${LINKS_EACH} largest overlaps of each, and open the shared members.`
    : "No two of these communities share a member.";
  const caption = `A disc grows with size, and is named for its strongest member. ${help}`;
  return network("Map of overlaps", discs, [...links.values()], { width, height, help: caption });
}

/** Returns a function that draws the map of a level, with some communities marked as open. */
function startMap(usual) {
  const holder = html("div");
  let [level, open, around, width] = [usual, [], false, 0];
  const choice = (local) => html("button", { onclick: () => draw((around = local)) });
  const choices = [choice(false), choice(true)];

  /** By default the map goes to the open communities if they are not among the largest. */
  function draw(chosen) {
    width = holder.clientWidth || 600;
    const most = Math.floor((width * MAP_HEIGHT) / AREA_EACH);
    const local = open.length > 0 && (chosen ?? (around || open.some((c) => c >= most)));
    const largest = range(0, Math.min(level.count, most));
    const all = level.count > most ? `The ${most} largest` : "All communities";
    choices[0].textContent = level.usual ? all : `${all} of level ${level.depth}`;
    choices[1].textContent = `Around ${open
      .slice(0, 3)
      .map((c) => level.tag(c))
      .join(", ")}`;
    choices[1].hidden = !open.length;
    choices.forEach((button, i) => button.setAttribute("aria-pressed", Boolean(i) === local));
    const mapped = local ? communitiesAround(level, open, most) : largest;
    show(holder, overlapMap(level, mapped, open, width));
  }

  byId("map").append(html("div", { class: "choices" }, choices), holder);
  addEventListener("resize", () => holder.clientWidth !== width && draw());
  return (...shown) => {
    [level, open] = shown;
    draw();
  };
}
