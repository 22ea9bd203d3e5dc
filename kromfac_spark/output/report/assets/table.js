// A table that is sorted by its headers, filtered by words, and shown a page at a time.

const PRINTED_ROWS = 2000;
const tableStates = new Map();

/**
 * A column has a `title` and a `cell(row)`, and may have a `hint`. With a `key(row)` it can be
 * sorted, largest first unless it is `ascending`. `text` columns share the spare width, and `minor`
 * ones are hidden on a phone. Falsy columns are left out.
 *
 * With `describe(row)`, a long table has a filter. With `owner`, the address of what it belongs to,
 * it opens on the page, order and filter that it had the last time.
 */
function pagedTable(name, allColumns, allRows, { pageSize = 15, describe, owner } = {}) {
  if (!allRows.length) return html("p", "None.");
  const columns = allColumns.filter(Boolean);
  const state = tableStates.get(owner + name) ?? { page: 0, query: "" };
  if (owner) tableStates.set(owner + name, state);
  let rows, descriptions;

  const style = ({ text, minor }) => `${text ? "text" : "n"}${minor ? " minor" : ""}`;
  const heads = columns.map((column, i) =>
    html(
      "th",
      { scope: "col", class: style(column), title: column.hint },
      column.key ? html("button", { onclick: () => sortBy(i) }, column.title) : column.title,
    ),
  );
  const body = html("tbody");
  const position = html("span", { role: "status" });
  const turns = [
    ["First", "«", -Infinity],
    ["Previous", "‹", -1],
    ["Next", "›", 1],
    ["Last", "»", Infinity],
  ].map(([label, sign, step]) =>
    html("button", { "aria-label": `${label} page`, onclick: () => turn(step) }, sign),
  );

  function draw(start, count) {
    const shown = rows.slice(start, start + count);
    const cells = (row) => columns.map((c) => html("td", { class: style(c) }, c.cell(row)));
    show(
      body,
      shown.map((row) => html("tr", cells(row))),
    );
    position.textContent = rows.length
      ? `${whole(start + 1)}–${whole(start + shown.length)} of ${whole(rows.length)}`
      : "No match";
  }

  function turn(step) {
    const last = Math.max(0, Math.ceil(rows.length / pageSize) - 1);
    const page = (state.page = Math.max(0, Math.min(last, state.page + step)));
    draw(page * pageSize, pageSize);
    // Not `disabled`, which would take the keyboard's focus away.
    turns.forEach((button, i) => button.setAttribute("aria-disabled", page === (i < 2 ? 0 : last)));
  }

  function update(change) {
    const { query, column, ascending } = Object.assign(state, change);
    rows = allRows;
    if (query) {
      const wanted = words(fold(query));
      descriptions ??= allRows.map((row) => fold(describe(row)));
      rows = rows.filter((_, i) => wanted.every((word) => descriptions[i].includes(word)));
    }
    if (column !== undefined) {
      heads.forEach((head) => head.removeAttribute("aria-sort"));
      heads[column].setAttribute("aria-sort", ascending ? "ascending" : "descending");
      const order = (a, b) =>
        Number.isNaN(a) - Number.isNaN(b) || ((a > b) - (a < b)) * (ascending ? 1 : -1);
      const keyed = rows.map((row) => [columns[column].key(row), row]);
      rows = keyed.sort(([a], [b]) => order(a, b)).map(([, row]) => row);
    }
    turn(0);
  }

  function sortBy(column) {
    const ascending = column === state.column ? !state.ascending : columns[column].ascending;
    update({ column, ascending, page: 0 });
  }

  const long = allRows.length > pageSize;
  const filter = {
    type: "search",
    value: state.query,
    placeholder: "Filter",
    "aria-label": `Filter: ${name}`,
    oninput: (event) => update({ query: event.target.value, page: 0 }),
  };
  update();
  return html(
    "div",
    { class: "paged", onbeforeprint: () => draw(0, PRINTED_ROWS), onafterprint: () => turn(0) },
    long && html("div", { class: "pager" }, describe && html("input", filter), position, turns),
    html(
      "div",
      { class: "scroll" },
      html("table", { "aria-label": name }, html("thead", html("tr", heads)), body),
    ),
  );
}

for (const type of ["beforeprint", "afterprint"]) {
  addEventListener(type, () =>
    document.querySelectorAll(".paged").forEach((table) => table.dispatchEvent(new Event(type))),
  );
}

/** A sortable column of numbers, from an array or a function. None if there are no `values`. */
function numberColumn(title, values, format = whole, more = {}) {
  const key = typeof values === "function" ? values : (row) => values[row];
  return values && { title, key, cell: (row) => format(key(row)), ...more };
}

/** Fills a place that page.py made with `table(kind)`, for the kind whose button is pressed. */
function showByKind(place, table) {
  const [buttons, holder] = [[...place.firstChild.children], place.lastChild];
  let chosen;
  function choose(kind) {
    chosen = kind === chosen ? undefined : kind;
    buttons.forEach((button) => button.setAttribute("aria-pressed", button.value === chosen));
    show(holder, table(chosen));
  }
  buttons.forEach((button) => fill(button, { onclick: () => choose(button.value) }));
  choose();
}
