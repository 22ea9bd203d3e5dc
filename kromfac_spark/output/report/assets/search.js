// Finding nodes by name, id or any further column, whatever the case, accents and order of words.

const SHOWN_MATCHES = 50;
const RANKED_MATCHES = 500;

/** A column as one text, so that a search of a million values is one scan. */
class TextIndex {
  constructor(values) {
    this.text = `\n${fold(values.join("\n"))}\n`;
    this.starts = new Uint32Array(values.length + 1);
    for (let row = 1; row <= values.length; row++) {
      this.starts[row] = this.text.indexOf("\n", this.starts[row - 1] + 1);
    }
  }

  value(row) {
    return this.text.slice(this.starts[row], this.starts[row + 1]);
  }

  /** The first rows that hold `pattern`, in which a line feed is the start or end of a value. */
  rows(pattern, isWanted = () => true) {
    const found = [];
    for (let row = 0; found.length < RANKED_MATCHES; row++) {
      const at = this.text.indexOf(pattern, this.starts[row]);
      if (at < 0 || at >= this.starts.at(-1)) break;
      while (this.starts[row + 1] <= at) row++;
      if (isWanted(row)) found.push(row);
    }
    return found;
  }
}

class NodeSearch {
  constructor(result) {
    this.result = result;
    this.labels = [result.nodes.name, result.nodes.id].filter(Boolean).map((c) => new TextIndex(c));
    this.further = result.further.map(({ values }) => new TextIndex(values));
  }

  /** Whole values, starts of values, starts of words, any part, then any order; each by degree. */
  find(query) {
    const { result } = this;
    const text = fold([...query].slice(0, LONGEST_TEXT).join(""));
    const [longest = text, ...others] = words(text).sort((a, b) => b.length - a.length);
    const all = [...this.labels, ...this.further];
    const hasOthers = (row) =>
      others.every((w) => all.some((index) => index.value(row).includes(w)));
    const patterns = [[`\n${text}\n`], [`\n${text}`], [` ${text}`], [text]];
    if (others.length) patterns.push([longest, hasOthers]);
    const exact = (node) => result.label(node) === query || result.id(node) === query;
    const found = new Set();
    for (const indexes of [this.labels, this.further]) {
      for (const pattern of patterns) {
        if (found.size > SHOWN_MATCHES) break;
        indexes
          .flatMap((index) => index.rows(...pattern))
          .sort((a, b) => exact(b) - exact(a) || result.nodes.degree[b] - result.nodes.degree[a])
          .forEach((node) => found.add(node));
      }
    }
    return [...found];
  }
}

function matchItem(result, node) {
  const { usual } = result;
  const own = usual.membershipsOf(node);
  const count = result.nodes.memberships[node];
  const chips = own
    .slice(0, 4)
    .map((m) =>
      html(
        "span",
        { class: "chip" },
        html("b", usual.tag(usual.members.community[m])),
        usual.members.percent && ` ${percent(usual.confidence(m))}`,
      ),
    );
  const rest = count ? count > chips.length && `+${count - chips.length}` : "in no community";
  return html(
    "li",
    html(
      "a",
      { href: nodeAddress(result.id(node), node) },
      html("bdi", result.label(node)),
      html("small", result.label(node) !== result.id(node) && result.id(node)),
      chips,
      rest && html("span", { class: "chip" }, rest),
    ),
  );
}

function startSearch(result) {
  const [box, panel] = [byId("search"), byId("matches")];
  const [status, list] = panel.children;
  let search;

  function update() {
    search ??= new NodeSearch(result);
    const query = box.value.trim();
    panel.hidden = !query;
    const found = query ? search.find(query) : [];
    show(
      list,
      found.slice(0, SHOWN_MATCHES).map((node) => matchItem(result, node)),
    );
    const count =
      found.length > SHOWN_MATCHES
        ? `The best ${SHOWN_MATCHES} matches`
        : counted(found.length, "match", "matches");
    const scope = result.complete ? "" : ` among the ${whole(result.nodeCount)} nodes on this page`;
    status.textContent = `${count}${scope}`;
  }

  function onKey(event) {
    const stops = [box, ...list.querySelectorAll("a")];
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (step) {
      stops.at((stops.indexOf(event.target) + step) % stops.length).focus();
    } else if (event.key === "Enter" && event.target === box && !event.isComposing) {
      stops[1]?.click();
    } else if (event.key === "Escape") {
      box.value = "";
      box.focus();
      update();
    } else {
      return;
    }
    event.preventDefault();
  }

  const area = box.parentElement;
  fill(box, { oninput: update, onfocus: update });
  fill(panel, {
    onclick: () => (panel.hidden = true),
    onmousedown: (event) => event.preventDefault(), // Safari would blur the box before the click
  });
  fill(area, {
    onkeydown: onKey,
    onfocusout: (event) => (panel.hidden ||= !area.contains(event.relatedTarget)),
  });
  document.addEventListener("keydown", (event) => {
    if (event.key !== "/" || event.target.matches("input")) return;
    event.preventDefault();
    box.focus();
    box.select();
  });
}
