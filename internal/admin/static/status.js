// @ts-check
// Keeps the page fresh. The gateway renders all of it, so this only fetches the
// page again and swaps the parts marked data-live.

const refreshMillis = 5000;
const timeoutMillis = 10000;
const typingMillis = 120;

const banner = /** @type {HTMLElement} */ (document.getElementById("offline"));
/** @type {HTMLFormElement | null} */
const form = document.querySelector("form[role=search]");

/** @type {Date} When what is shown was true. */
let shownAt = new Date();
/** @type {number} The timer of the next refresh. */
let timer = 0;
/** @type {number} Rises with each plan, so that an answer can tell that it is late. */
let turn = 0;

/**
 * Plans the next refresh, in place of any that is planned or under way.
 * @param {number} millis
 * @param {boolean} [asked] The viewer is waiting for it.
 * @returns {void}
 */
function plan(millis, asked = false) {
  clearTimeout(timer);
  const own = ++turn;
  timer = setTimeout(() => refresh(own, asked), millis);
}

/**
 * @param {number} own The turn that planned this refresh.
 * @param {boolean} asked
 * @returns {Promise<void>}
 */
async function refresh(own, asked) {
  if (document.hidden) return;
  const result = await load();
  if (own !== turn) return;
  if (typeof result === "string") {
    const text = `${result} This is how things were at ${shownAt.toLocaleString()}. Trying again…`;
    // A screen reader reads the alert each time that it is written.
    if (banner.textContent !== text) banner.textContent = text;
    banner.hidden = false;
  } else {
    banner.hidden = true;
    // Swapping would take away the text that the viewer is copying.
    if (asked || !getSelection()?.toString()) show(result);
  }
  plan(refreshMillis);
}

/** @returns {Promise<Document | string>} The page as it is now, or why there is none. */
async function load() {
  try {
    // fetch refuses a URL that has a password in it, as location.href may.
    const url = location.origin + location.pathname + location.search;
    const response = await fetch(url, { signal: AbortSignal.timeout(timeoutMillis) });
    const page = new DOMParser().parseFromString(await response.text(), "text/html");
    return page.querySelector("[data-live]") ? page : `The gateway answers with HTTP status ${response.status}.`;
  } catch {
    return "The gateway cannot be reached.";
  }
}

/**
 * @param {Document} page
 * @returns {void}
 */
function show(page) {
  const parts = document.querySelectorAll("[data-live]");
  const fresh = page.querySelectorAll("[data-live]");
  if (parts.length !== fresh.length) {
    // The router was removed, or has come back.
    location.reload();
    return;
  }
  parts.forEach((part, i) => swap(part, fresh[i]));
  shownAt = new Date();
}

/**
 * Replaces a part, keeping the keyboard's focus and the scrolling of its tables.
 * @param {Element} part
 * @param {Element} fresh
 * @returns {void}
 */
function swap(part, fresh) {
  const focused = part.querySelector("a:focus")?.getAttribute("href");
  const offsets = [...part.querySelectorAll(".card")].map((card) => card.scrollLeft);
  part.replaceWith(fresh);
  fresh.querySelectorAll(".card").forEach((card, i) => (card.scrollLeft = offsets[i] ?? 0));
  [...fresh.querySelectorAll("a")].find((a) => a.getAttribute("href") === focused)?.focus({ preventScroll: true });
}

/**
 * Puts the search in the URL, where a refresh and a bookmark both find it.
 * @param {Event} event
 * @returns {void}
 */
function search(event) {
  event.preventDefault();
  const query = new URLSearchParams();
  for (const input of form?.querySelectorAll("input") ?? []) {
    if (input.value) query.set(input.name, input.value);
  }
  history.replaceState(null, "", `?${query}`);
  plan(typingMillis, true);
}

form?.addEventListener("input", search);
form?.addEventListener("submit", search);
document.addEventListener("visibilitychange", () => plan(0));
plan(refreshMillis);
