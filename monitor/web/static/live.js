// Keeps #live up to date, and searches as one types.
"use strict";

const live = document.getElementById("live");
const pulse = document.getElementById("pulse");
const search = document.querySelector("input[type=search]");
let timer;
let latest = 0;

function swap(html) {
  const fresh = document.createElement("template");
  fresh.innerHTML = html;
  // Drawn charts move over, so that they neither flicker nor lose their zoom.
  const drawn = new Map([...live.querySelectorAll(".chart")].map((chart) => [chart.ariaLabel, chart]));
  const focused = live.contains(document.activeElement) && document.activeElement.getAttribute("href");
  const scrolled = scrollY;
  for (const chart of fresh.content.querySelectorAll(".chart")) {
    const old = drawn.get(chart.ariaLabel);
    if (!old) continue;
    old.dataset.figure = chart.dataset.figure;
    chart.replaceWith(old);
  }
  live.replaceChildren(fresh.content);
  [...live.querySelectorAll("a")].find((link) => link.getAttribute("href") === focused)?.focus({ preventScroll: true });
  scrollTo(scrollX, scrolled);
  document.dispatchEvent(new Event("refreshed"));
}

async function refresh() {
  const turn = ++latest;
  const selecting = live.contains(getSelection().anchorNode) && !getSelection().isCollapsed;
  if (!document.hidden && !selecting) {
    const address = new URL(location.pathname + location.search, location.origin);
    address.searchParams.set("part", "1");
    try {
      const answer = await fetch(address, { signal: AbortSignal.timeout(10000) });
      if (!answer.ok) throw new Error(answer.statusText);
      const html = await answer.text();
      if (turn !== latest) return;
      swap(html);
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
document.addEventListener("visibilitychange", () => schedule(0));
show("Live", "on");
schedule(3000);
