// Starts the page. The address says what is open, as #community=3 or #node=alice, so that links, the
// keyboard and the Back button need nothing more.

/** What an address names: its `content` for the panel, and the communities to mark. */
function view(result, address) {
  const { usual, former, moves } = result;
  const id = address.get("node") ?? address.get("community");
  if (address.has("node")) {
    const node = result.find(id, Number(address.get("row")));
    const row = moves ? moves.id.indexOf(id) : -1;
    if (node >= 0) return { content: nodeDetails(result, node), marked: usual.communitiesOf(node) };
    if (row >= 0) return { content: goneDetails(result, row) };
  } else {
    const level = result.levels.find((level) => level.rows.has(id));
    const [c, other] = [id, address.get("with")].map((key) => level?.rows.get(key));
    const f = former ? former.id.findIndex((key) => String(key) === id) : -1;
    if (other !== undefined)
      return { content: pairDetails(level, c, other), level, marked: [c, other] };
    if (level) return { content: communityDetails(level, c), level, marked: [c] };
    if (f >= 0) return { content: formerDetails(result, f) };
  }
  const kind = address.has("node") ? "node" : "community";
  const cause = byId("left-out") ? ", or the page has left it out" : "";
  const text = [`This result has no ${kind} `, html("code", shorten(id, 200)), `${cause}.`];
  return { content: [heading("Not in this report"), html("p", text)] };
}

function start(result) {
  const { usual } = result;
  const details = byId("details");
  const selection = document.head.appendChild(html("style"));
  document.body.classList.add("ready"); // first, so that the drawings know their width
  showCommunities(usual);
  if (byId("outside")) showUnassigned(result);
  if (result.moves) showChanges(result);
  if (result.frontier) showCrawl(result);
  if (byId("seen")) showSeen(result);
  startSearch(result);
  const openOnMap = byId("map") && startMap(usual);
  const openInTree = byId("tree") && startTree(result);

  /** Shows what an address names, and returns whether it is that of a node or a community. */
  function open(hash) {
    const address = new URLSearchParams(hash.slice(1).replaceAll("+", "%2B"));
    if (!address.has("node") && !address.has("community")) return false;
    const { content, level = usual, marked = [] } = view(result, address);
    show(details, content);
    openOnMap?.(level, marked);
    openInTree?.(marked.length > 0 && { level, c: marked[0] });
    selection.textContent = marked
      .map((c) => `#list tr:has([href="${level.address(c)}"]) { background: var(--chosen); }`)
      .join("");
    return true;
  }

  function openFirst() {
    if (usual.count) open(usual.address(0));
    else show(details, html("p", "Search for a node to see it here."));
  }

  function follow() {
    if (!location.hash) openFirst();
    if (!open(location.hash)) return;
    const title = details.querySelector("h3");
    title.focus({ preventScroll: true });
    const { top } = title.getBoundingClientRect();
    if (top < 70 || top > innerHeight / 2) details.scrollIntoView();
  }

  if (location.hash) openFirst();
  follow();
  addEventListener("hashchange", follow);

  let opener; // the link outside the details that was last followed
  addEventListener("click", (event) => {
    const link = event.target.closest('a[href^="#"]');
    if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault(); // in a notebook's frame, the link would be relative to the notebook
    if (!details.contains(link)) opener = link.closest("#matches") ? byId("search") : link;
    const [before, href] = [location.hash, link.getAttribute("href")];
    location.hash = href;
    if (location.hash === before) follow();
  });
  details.addEventListener("keydown", (event) => event.key === "Escape" && opener?.focus());
}

Result.load().then(start);
