// The picture of one community.

const LABELLED_MEMBERS = 14;

/** The strongest members. A shared one has the colour of a community that it is also in. */
function picture(level, c, overlaps) {
  const { result, members } = level;
  const width = Math.min(600, (byId("details").clientWidth || 640) - 30);
  const drawn = level.membersOf(c).filter((m) => members.drawn[m]);
  const degrees = drawn.map((m) => result.nodes.degree[members.node[m]]);
  const highest = Math.max(1, ...degrees);
  const keys = new Map();
  const discs = drawn.map((m, i) => {
    const node = members.node[m];
    const others = level.others(m).map((other) => members.community[other]);
    const place = overlaps.findIndex(([other]) => others.includes(other));
    const colour = place >= 0 ? place + 1 : others.length ? 8 : 0;
    const where = place >= 0 ? level.tag(overlaps[place][0]) : "others";
    keys.set(colour, colour ? `also in ${where}` : "only here");
    const facts = [
      result.label(node),
      `degree ${whole(degrees[i])}`,
      members.percent && `confidence ${percent(level.confidence(m))}`,
      others.length &&
        `also in ${others
          .slice(0, 5)
          .map((other) => level.tag(other))
          .join(", ")}`,
    ];
    return {
      r: 3.5 + 6 * Math.sqrt(degrees[i] / highest),
      href: nodeAddress(result.id(node), node),
      style: `c${colour}`,
      description: facts.filter(Boolean).join(" · "),
      outer: i < LABELLED_MEMBERS && result.label(node),
    };
  });
  const index = new Map(drawn.map((m, i) => [m, i]));
  const links = level
    .edgesOf(c)
    .map(([a, b]) => ({ a: index.get(a), b: index.get(b), weight: 1, width: 1 }));

  const size = level.communities.size[c];
  const who =
    drawn.length < size ? `${whole(drawn.length)} of the ${whole(size)} members` : "The members";
  const edges = c < level.pictured ? " and their observed edges" : ", without their edges";
  const help = `${who}${edges}. Size shows degree.`;
  const legend = [...keys]
    .sort()
    .map(([colour, text]) => html("span", html("i", { class: `swatch c${colour}` }), text));
  return [
    network(`Picture of ${level.tag(c)}`, discs, links, { width, height: 340, help }),
    html("p", { class: "legend" }, legend),
  ];
}
