// Fetches the page again and patches what changed, so scrolling, focus and selection stay.
const EVERY_MS = 2000;
const PATIENCE_MS = 8000;
let lastContact = new Date();

function patch(shown, fresh) {
  if (shown.isEqualNode(fresh)) return;
  if (shown.nodeType !== Node.ELEMENT_NODE || shown.nodeName !== fresh.nodeName) {
    shown.replaceWith(fresh);
    return;
  }
  for (const name of shown.getAttributeNames()) {
    if (!fresh.hasAttribute(name)) shown.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (shown.getAttribute(name) !== value) shown.setAttribute(name, value);
  }
  const before = [...shown.childNodes];
  const after = [...fresh.childNodes];
  after.forEach((child, at) => (before[at] ? patch(before[at], child) : shown.append(child)));
  before.slice(after.length).forEach((child) => child.remove());
}

async function refresh() {
  const banner = document.getElementById("lost");
  try {
    // Not location.href: fetch refuses an address that holds a password.
    const address = location.origin + location.pathname + location.search;
    const reply = await fetch(address, { signal: AbortSignal.timeout(PATIENCE_MS) });
    // A 404 is a page too: the asset has left the config.
    const fresh = new DOMParser().parseFromString(await reply.text(), "text/html");
    patch(document.querySelector("main"), fresh.querySelector("main.live").cloneNode(true));
    document.title = fresh.title;
    lastContact = new Date();
    banner.hidden = true;
  } catch {
    const since = lastContact.toISOString().slice(0, 19).replace("T", " ");
    banner.textContent = `No contact with ${banner.dataset.server} since ${since} UTC. This page is stale.`;
    banner.hidden = false;
  }
}

async function keepFresh() {
  if (!document.hidden) await refresh();
  setTimeout(keepFresh, EVERY_MS);
}
setTimeout(keepFresh, EVERY_MS);
