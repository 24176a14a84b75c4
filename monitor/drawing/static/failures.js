// The list of failures. Its query lives in the page's address. Loading it may read the whole log, so it is done sparingly.
"use strict";

{
  const section = document.getElementById("failures");
  const list = document.getElementById("list");
  const trouble = document.getElementById("list-trouble");
  const query = document.getElementById("query");
  const revision = () => document.getElementById("revision").textContent;
  const REST = 10; // unasked, a slow list takes at most about a tenth of the monitor's time
  let shown = {};
  let loading = false;
  let restUntil = 0;
  let typing;

  const load = async () => {
    const wanted = { search: location.search, revision: revision() };
    const asked = wanted.search !== shown.search;
    const changed = wanted.revision !== shown.revision && performance.now() >= restUntil && !isSelecting(list);
    if (loading || !(asked || changed)) return;
    loading = true;
    list.ariaBusy = asked;
    const started = performance.now();
    try {
      const answer = await fetch(partAddress("failures"), { signal: AbortSignal.timeout(120000) });
      if (!answer.ok) throw new Error(`it answered ${answer.status}`);
      const html = await answer.text();
      if (wanted.search === location.search) {
        swap(list, parsed(html));
        shown = wanted;
      }
      trouble.textContent = "";
    } catch (error) {
      shown = { search: wanted.search }; // a later refresh tries again
      trouble.textContent = `The list is out of date: the monitor did not give it (${error.message}).`;
    }
    restUntil = performance.now() + REST * (performance.now() - started);
    loading = list.ariaBusy = false;
    if (wanted.search !== location.search) load();
  };

  const followAddress = () => {
    const parameters = new URLSearchParams(location.search);
    for (const field of query.elements) field.value = parameters.get(field.name) ?? "";
    load();
  };

  const followForm = () => {
    const address = new URL(location.href);
    for (const name of ["q", "group", "before", "page"]) address.searchParams.delete(name);
    for (const field of query.elements) if (field.value) address.searchParams.set(field.name, field.value);
    history.replaceState(null, "", address.search);
    load();
  };

  query.addEventListener("input", () => {
    clearTimeout(typing);
    typing = setTimeout(followForm, 250);
  });
  query.addEventListener("submit", (event) => event.preventDefault());
  document.addEventListener("click", (event) => {
    const link = event.target.closest("a[data-list]");
    if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    history.pushState(null, "", link.search);
    followAddress();
    section.focus({ preventScroll: true });
    section.scrollIntoView();
  });
  addEventListener("popstate", followAddress);
  document.addEventListener("refreshed", load);
  document.addEventListener("corrected", () => (restUntil = 0));
  followAddress();
}
