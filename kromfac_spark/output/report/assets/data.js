// The result, decoded from the columns that encoding.py wrote.

const LONGEST_TEXT = 200; // as in encoding.py

async function decodeColumn({ kind, length, data }) {
  const text = atob(data);
  const packed = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) packed[i] = text.charCodeAt(i);
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  if (kind === "text") {
    return length ? new TextDecoder("utf-8", { ignoreBOM: true }).decode(bytes).split("\n") : [];
  }
  const words = new Uint32Array(length);
  for (let start = 0, shift = 0; start < bytes.length; start += length, shift += 8) {
    for (let i = 0; i < length; i++) words[i] |= bytes[start + i] << shift;
  }
  return kind === "float" ? new Float32Array(words.buffer) : words;
}

async function mapValues(object, change) {
  const entries = Object.entries(object).map(async ([key, value]) => [key, await change(value)]);
  return Object.fromEntries(await Promise.all(entries));
}

/** Running totals, from 0. */
function offsets(counts) {
  const totals = new Uint32Array(counts.length + 1);
  for (let i = 0; i < counts.length; i++) totals[i + 1] = totals[i] + counts[i];
  return totals;
}

/** Nodes are row numbers in `nodes`, which like every table is an object of columns. */
class Result {
  static async load() {
    const { tables, ...facts } = JSON.parse(byId("payload").textContent);
    return new Result(await mapValues(tables, (table) => mapValues(table, decodeColumn)), facts);
  }

  constructor(tables, facts) {
    Object.assign(this, tables, facts);
    const { nodes } = tables;
    nodes.id ??= offsets(nodes.id_step).subarray(1);
    this.nodeCount = nodes.degree.length;
    this.further = facts.titles.map((title, i) => ({ title, values: nodes[`further${i}`] }));
    const levels = facts.levels.map((level, i) => new Level(this, i, level));
    this.usual = levels[0];
    this.levels = levels.sort((a, b) => a.depth - b.depth);
  }

  id(node) {
    return String(this.nodes.id[node]);
  }

  /** The node of an id, or -1. `likely` is tried first. */
  find(id, likely) {
    if (this.id(likely) === id) return likely;
    const node = this.nodes.id.indexOf(this.nodes.id_step ? Number(id) : id);
    return this.id(node) === id ? node : -1;
  }

  label(node) {
    return this.nodes.name?.[node] || this.id(node);
  }

  /** All the text that a node can be found by. */
  describe(node) {
    const further = this.further.map(({ values }) => values[node]);
    return [this.id(node), this.nodes.name?.[node], ...further].join(" ");
  }

  /** Why it is in no community, if so. */
  reason(node) {
    return this.reasons[this.nodes.reason[node] - 1];
  }
}

/**
 * The usual result, or another level of the hierarchy. Communities and memberships are row numbers
 * in `communities` and `members`. Memberships are sorted by community, and then strongest first.
 */
class Level {
  constructor(result, index, facts) {
    Object.assign(this, facts, { result, usual: index === 0 });
    for (const name of ["communities", "members", "edges", "counts"]) {
      this[name] = result[`${name}${index || ""}`];
    }
    const { members, counts } = this;
    this.count = counts.members.length;
    this.rows = new Map(Array.from(this.communities.community_id, (id, c) => [String(id), c]));
    this.memberStart = offsets(counts.members);
    this.edgeStart = offsets(counts.edges);

    members.community = new Uint32Array(members.node.length);
    counts.members.forEach((_, c) =>
      members.community.fill(c, this.memberStart[c], this.memberStart[c + 1]),
    );

    // A counting sort of the memberships by node.
    const count = new Uint32Array(result.nodeCount);
    for (const node of members.node) count[node]++;
    this.nodeStart = offsets(count);
    this.byNode = new Uint32Array(members.node.length);
    members.node.forEach((node, m) => (this.byNode[this.nodeStart[node + 1] - count[node]--] = m));
  }

  address(c) {
    return communityAddress(this.communities.community_id[c]);
  }

  /** A short name. The ids of the other levels are too long for that. */
  tag(c) {
    const id = `#${this.communities.community_id[c]}`;
    return this.usual ? id : shorten(this.strongest(c, 1)[0] ?? id, 18);
  }

  /** The names of a community's strongest members. */
  strongest(c, most) {
    return this.membersOf(c, most).map((m) => this.result.label(this.members.node[m]));
  }

  /** The rows of `result.attributes` that are a community's, the most telling first. */
  telling(c) {
    const [ids, id] = [
      this.result.attributes?.community_id ?? [],
      this.communities.community_id[c],
    ];
    if (!this.attributeRows) {
      this.attributeRows = new Map(Array.from(ids, (key) => [key, []]));
      ids.forEach((key, row) => this.attributeRows.get(key).push(row));
    }
    return this.attributeRows.get(id) ?? [];
  }

  attributesOf(c) {
    return this.telling(c).map((row) => this.result.attributes.attribute[row]);
  }

  describe(c) {
    return [this.tag(c), ...this.strongest(c, 5), ...this.attributesOf(c)].join(" ");
  }

  parent(c) {
    const level = this.result.levels[this.depth - 1];
    const row = level?.rows.get(String(this.communities.parent_id[c]));
    return row === undefined ? undefined : { level, c: row };
  }

  children(c) {
    const level = this.result.levels[this.depth + 1];
    if (!this.below) {
      this.below = range(0, this.count).map(() => []);
      for (const row of range(0, level?.count ?? 0)) {
        this.below[level.parent(row)?.c]?.push({ level, c: row });
      }
    }
    return this.below[c];
  }

  /** Not a number if the detector gives none. */
  confidence(membership) {
    return this.members.percent?.[membership] / 100;
  }

  /** The memberships of a community, strongest first. */
  membersOf(community, most = Infinity) {
    const start = this.memberStart[community];
    return range(start, Math.min(this.memberStart[community + 1], start + most));
  }

  /** The memberships of a node, the most confident first. */
  membershipsOf(node) {
    const own = [...this.byNode.subarray(this.nodeStart[node], this.nodeStart[node + 1])];
    return own.sort((a, b) => this.confidence(b) - this.confidence(a) || a - b);
  }

  communitiesOf(node) {
    return this.membershipsOf(node).map((m) => this.members.community[m]);
  }

  /** The other memberships of the same node. */
  others(membership) {
    return this.membershipsOf(this.members.node[membership]).filter((m) => m !== membership);
  }

  /** [other community, shared members], the largest overlap first. */
  overlaps(community) {
    this.knownOverlaps ??= [];
    return (this.knownOverlaps[community] ??= this.countOverlaps(community));
  }

  countOverlaps(community) {
    const shared = new Map();
    for (let m = this.memberStart[community]; m < this.memberStart[community + 1]; m++) {
      const node = this.members.node[m];
      for (let i = this.nodeStart[node]; i < this.nodeStart[node + 1]; i++) {
        const other = this.members.community[this.byNode[i]];
        if (other !== community) shared.set(other, (shared.get(other) ?? 0) + 1);
      }
    }
    return [...shared].sort((a, b) => b[1] - a[1] || a[0] - b[0]);
  }

  /** The drawn edges of a community, as pairs of memberships. */
  edgesOf(community) {
    const start = this.memberStart[community];
    return range(this.edgeStart[community], this.edgeStart[community + 1]).map((edge) => [
      start + this.edges.a[edge],
      start + this.edges.b[edge],
    ]);
  }
}
