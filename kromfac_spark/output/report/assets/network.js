// A drawing of linked discs, for the picture of a community and for the map.

/**
 * A disc has `r`, `href`, a `description` and a `style` (its classes), and may have an `inner` label
 * and an `outer` one, which is placed `first` if so marked. A link has `a`, `b`, `weight` and a
 * `width`, and may have an `href` with its `description`.
 * The drawing is one stop for the Tab key, and the arrow keys move between its discs.
 */
function network(name, discs, links, { width, height, help }) {
  layOut(discs, links, width, height);
  const caption = html("figcaption", help);
  const ends = ({ a, b }) => ({ x1: discs[a].x, y1: discs[a].y, x2: discs[b].x, y2: discs[b].y });
  const lines = links.map((link) => svg("line", { ...ends(link), "stroke-width": link.width }));

  /** The line, with a wider one that is not seen and is easier to hit. */
  function linked(link, i) {
    const attributes = {
      href: link.href,
      tabindex: -1,
      "aria-label": link.description,
      onpointerenter: () => (caption.textContent = link.description),
      onpointerleave: () => (caption.textContent = help),
    };
    return svg("a", attributes, lines[i], svg("line", { ...ends(link), class: "target" }));
  }

  function highlight(index) {
    const near = new Set([index]);
    links.forEach(({ a, b }, i) => {
      if (lines[i].classList.toggle("near", a === index || b === index)) near.add(a).add(b);
    });
    anchors.forEach((anchor, i) => anchor.classList.toggle("far", index >= 0 && !near.has(i)));
    caption.textContent = discs[index]?.description ?? help;
  }

  function move(event, index) {
    const step = { ArrowRight: 1, ArrowDown: 1, ArrowLeft: -1, ArrowUp: -1 }[event.key];
    if (!step) return;
    event.preventDefault();
    const next = anchors.at((index + step) % anchors.length);
    anchors.forEach((anchor) => anchor.setAttribute("tabindex", anchor === next ? 0 : -1));
    next.focus();
  }

  const anchors = discs.map(({ x, y, r, href, style, description, inner }, i) => {
    const [enter, leave] = [() => highlight(i), () => highlight(-1)];
    return svg(
      "a",
      {
        href,
        class: `disc ${style}`,
        tabindex: i ? -1 : 0,
        "aria-label": description,
        onpointerenter: enter,
        onfocus: enter,
        onpointerleave: leave,
        onblur: leave,
        onkeydown: (event) => move(event, i),
      },
      svg("circle", { cx: x, cy: y, r }),
      inner && svg("text", { x, y: y + 4 }, inner),
    );
  });

  const drawing = svg(
    "svg",
    { viewBox: `0 0 ${width} ${height}`, role: "group", "aria-label": name },
    svg(
      "g",
      { class: links.length > 600 ? "links dense" : "links" },
      links.map((link, i) => (link.href ? linked(link, i) : lines[i])),
    ),
    anchors,
    outerLabels(discs, width),
  );
  return html("figure", drawing, caption);
}

/** The labels above or below the discs, without those that would cover a label or a number. */
function outerLabels(discs, width) {
  const taken = discs.filter((disc) => disc.inner).map(({ x, y }) => ({ x, y: y + 4, half: 8 }));
  const named = discs.filter((disc) => disc.outer);
  for (const { x, y, r, outer } of named.sort((a, b) => Boolean(b.first) - Boolean(a.first))) {
    const text = shorten(outer, 22);
    const half = 3.3 * text.length + 3;
    const centre = Math.max(half, Math.min(width - half, x));
    const isFree = (line) =>
      !taken.some((o) => Math.abs(o.x - centre) < o.half + half && Math.abs(o.y - line) < 13);
    const line = [Math.max(11, y - r - 4), y + r + 12].find(isFree);
    if (line) taken.push({ text, half, x: centre, y: line });
  }
  return taken.map(({ x, y, text }) => text && svg("text", { x, y, class: "label" }, text));
}
