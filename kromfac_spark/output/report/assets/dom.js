// Building elements. Strings become text nodes, so a user's text is never parsed as markup.

/** Children may be nested in arrays. Those that are false, null or undefined are left out. */
const present = (children) => children.flat(Infinity).filter((child) => child || child === 0);

/** The content is the children, after an optional object of attributes and `on…` listeners. */
function fill(element, ...content) {
  const attributes = content[0]?.constructor === Object ? content.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value !== undefined) element.setAttribute(name, value);
  }
  element.append(...present(content));
  return element;
}

const SVG = "http://www.w3.org/2000/svg";
const html = (name, ...content) => fill(document.createElement(name), ...content);
const svg = (name, ...content) => fill(document.createElementNS(SVG, name), ...content);
const byId = (id) => document.getElementById(id);
const show = (parent, ...children) => parent.replaceChildren(...present(children));
const range = (start, stop) => Array.from({ length: stop - start }, (_, i) => start + i);

const whole = (value) => Math.round(value).toLocaleString("en-US");
const decimal = (value, digits) => (Number.isFinite(value) ? value.toFixed(digits) : "–");
const percent = (share) => (Number.isFinite(share) ? `${Math.round(100 * share)}%` : "–");
const counted = (count, one, many = `${one}s`) => `${whole(count)} ${count === 1 ? one : many}`;

function shorten(text, most) {
  const letters = [...text];
  return letters.length > most ? `${letters.slice(0, most - 1).join("")}…` : text;
}

/** Text as it is compared: without case and accents, and with hyphens and underscores as spaces. */
const fold = (text) =>
  text.normalize("NFKD").replace(/\p{M}/gu, "").replace(/[-‐_]/g, " ").toLowerCase();
const words = (text) => text.match(/\S+/g) ?? [];

/** A share as a small bar and a percentage. */
const meter = (share, text = percent(share)) =>
  html("span", { class: "meter", style: `--share:${percent(share)}` }, text);
