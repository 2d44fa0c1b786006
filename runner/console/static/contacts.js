// Contacts in their places, each a button that marks it bad.
import { changed, get, make, request } from "./page.js";

const FULL_DB = 4;
const GAP_PX = 12;
const LEGIBLE_PX = 18;
const TITLE_PX = 22;
const WARM = [194, 46, 20];
const COLD = [33, 102, 172];
const WHITE = 247;

let layout = { job: null, contacts: {} };

/** The running job's contacts by stream. Empty until they have been fetched. */
export function contactsOf(state) {
  if (layout.job !== state.job) {
    const own = (layout = { job: state.job, contacts: {} });
    get("layout").then(
      (found) => Object.assign(own, found),
      () => (own.job = null),
    );
  }
  return layout.contacts;
}

/** Contacts of the running job, whose marks go to the session. */
export function drawJobContacts(box, state, streams, values, responding) {
  const contacts = streams.flatMap((stream) =>
    (contactsOf(state)[stream] ?? []).map((contact) => ({
      ...contact,
      group: streams.length > 1 ? `${stream}: ${contact.group}` : contact.group,
      key: `${stream}/${contact.name}`,
    })),
  );
  const mark = (text, isBad) => request(isBad ? "contact-bad" : "contact-good", { text });
  drawContacts(box, contacts, state.bad, mark, values, responding);
}

export function drawContacts(box, contacts, bad, mark, values, responding = []) {
  const size = [box.clientWidth, box.clientHeight];
  if (changed(`${box.id} places`, [contacts, size])) build(box, contacts, mark);
  else if (!changed(`${box.id} colours`, [bad, values, responding])) return;
  changed(`${box.id} colours`, [bad, values, responding]);
  for (const cell of box.querySelectorAll("button")) {
    const { name, key, status } = cell.contact;
    const isMarked = bad.includes(key ?? name);
    const decibels = values?.[name];
    const state = isMarked ? "bad" : status;
    cell.disabled = status !== "good" && !isMarked;
    cell.ariaPressed = isMarked;
    cell.classList.toggle("bad", state !== "good");
    cell.classList.toggle("flat", decibels === null);
    cell.classList.toggle("responds", responding.includes(name));
    cell.classList.toggle("dark", Math.abs(decibels) > 0.6 * FULL_DB);
    cell.style.background = Number.isFinite(decibels) ? colour(decibels) : "";
    const reading = decibels === null ? "flat" : decibels === undefined ? "" : `${decibels} dB`;
    cell.title = [name, state === "good" ? reading : state].filter(Boolean).join(": ");
  }
}

export function colour(decibels) {
  const share = Math.min(Math.abs(decibels) / FULL_DB, 1);
  return `rgb(${(decibels > 0 ? WARM : COLD).map((end) => WHITE + share * (end - WHITE))})`;
}

function build(box, contacts, mark) {
  const groups = new Map();
  for (const contact of contacts) {
    if (!groups.has(contact.group)) groups.set(contact.group, []);
    groups.get(contact.group).push(contact);
  }
  const cellOf = (contact) => {
    const number = contact.name.match(/(\d+)\D*$/)?.[1] ?? contact.name.slice(0, 3);
    const cell = make("button", { contact, ariaLabel: contact.name }, number);
    cell.style.gridArea = `${contact.row} / ${contact.column}`;
    cell.onclick = () => mark(contact.key ?? contact.name, cell.ariaPressed !== "true");
    return cell;
  };
  const cellPx = cellSize(box, [...groups.values()]);
  box.style.setProperty("--cell", `${cellPx}px`);
  box.classList.toggle("dense", cellPx < LEGIBLE_PX);
  box.replaceChildren(
    ...[...groups].map(([name, members]) =>
      make(
        "div",
        {},
        make("small", { hidden: groups.size === 1 }, name),
        make("div", { className: "grid" }, ...members.map(cellOf)),
      ),
    ),
  );
}

/** The largest at which the groups, wrapped like words, fit the box. */
function cellSize(box, groups) {
  const extents = groups.map((own) => ["column", "row"].map((k) => Math.max(...own.map((c) => c[k]))));
  const titlePx = groups.length > 1 ? TITLE_PX : 0;
  for (let cell = 52; cell > 8; cell--) {
    let [x, top, bottom] = [0, 0, 0];
    for (const [columns, rows] of extents) {
      const width = columns * (cell + 1);
      if (x && x + width > box.clientWidth) [x, top] = [0, bottom];
      x += width + GAP_PX;
      bottom = width > box.clientWidth ? Infinity : Math.max(bottom, top + titlePx + rows * (cell + 1));
    }
    if (bottom <= box.clientHeight) return cell;
  }
  return 8;
}
