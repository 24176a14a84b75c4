// Keeps each [data-live] region up to date, and searches the fleet as one types.
"use strict";

const pulse = document.getElementById("pulse");
const search = document.querySelector("form.heading input[type=search]");
let timer;
let latest = 0;

function parsed(html) {
  const template = document.createElement("template");
  template.innerHTML = html;
  return template.content;
}

function partAddress(part) {
  const address = new URL(location.pathname + location.search, location.origin);
  address.searchParams.set("part", part);
  return address;
}

function isSelecting(region) {
  return region.contains(getSelection().anchorNode) && !getSelection().isCollapsed;
}

// The link or button in `region` that stands for one from before a swap.
function twinOf(control, region) {
  const key = (each) => each.dataset.key ?? each.getAttribute("href");
  return [...region.querySelectorAll("a[href], [data-key]")].find((each) => key(each) === key(control));
}

function swap(region, fresh) {
  // Drawn charts move over, so that they neither flicker nor lose their zoom.
  const drawn = new Map([...region.querySelectorAll(".chart")].map((chart) => [chart.ariaLabel, chart]));
  const focused = region.contains(document.activeElement) && document.activeElement;
  const scrolled = scrollY;
  const list = document.getElementById("failures");
  const listTop = list?.getBoundingClientRect().top;
  for (const chart of fresh.querySelectorAll(".chart")) {
    const old = drawn.get(chart.ariaLabel);
    if (!old) continue;
    old.dataset.figure = chart.dataset.figure;
    chart.replaceWith(old);
  }
  region.replaceChildren(...fresh.childNodes);
  if (focused) twinOf(focused, region)?.focus({ preventScroll: true });
  scrollTo(scrollX, scrolled);
  // Whoever is reading the list keeps their place when something comes or goes above it.
  if (scrolled && listTop < innerHeight / 2) scrollBy(0, list.getBoundingClientRect().top - listTop);
}

async function refresh() {
  const turn = ++latest;
  const regions = [...document.querySelectorAll("[data-live]")];
  if (!document.hidden && !regions.some(isSelecting)) {
    try {
      const answer = await fetch(partAddress("1"), { signal: AbortSignal.timeout(10000) });
      if (!answer.ok) throw new Error(answer.statusText);
      const fresh = parsed(await answer.text());
      if (turn !== latest) return;
      for (const region of regions) swap(region, fresh.getElementById(region.id) ?? fresh);
      document.dispatchEvent(new Event("refreshed"));
      show("Live", "on");
    } catch {
      show("Out of date: the monitor is not answering", "off");
    }
  }
  if (turn === latest) schedule(3000);
}

function show(text, state) {
  if (pulse.className === state) return;
  pulse.textContent = text;
  pulse.className = state;
}

function schedule(delay) {
  clearTimeout(timer);
  timer = setTimeout(refresh, delay);
}

search?.addEventListener("input", () => {
  const address = new URL(location.href);
  address.searchParams.set("q", search.value);
  address.searchParams.delete("page");
  history.replaceState(null, "", address);
  latest++;
  schedule(150);
});
document.addEventListener("corrected", () => {
  getSelection().removeAllRanges();
  schedule(0);
});
document.addEventListener("visibilitychange", () => schedule(0));
show("Live", "on");
schedule(3000);
