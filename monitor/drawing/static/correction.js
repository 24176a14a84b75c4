// Retracts and restores: first the monitor's preview, then, once confirmed, the very event that was previewed.
// An acknowledgement has no preview: the dialog shows the holds that it vouches for.
"use strict";

{
  const [dialog, title, chosen, stretch, from, to, scope, why, by, token, preview, refusal, ask, confirm, cancel, sent] =
    "correction correction-title chosen stretch from to scope why by token preview refusal ask confirm cancel sent"
      .split(" ")
      .map((id) => document.getElementById(id));
  const vouched = document.getElementById("vouched");
  const form = dialog.querySelector("form");
  const NOUNS = { id: "id", source: "rig", signature: "signature", from: "from", to: "up to" };
  const MARKS = { accept: "✓", reject: "✕", continue: "…" };
  let opener, type, select, previewed, fading;
  let turn = 0;

  const capital = (text) => text[0].toUpperCase() + text.slice(1);
  const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
  const element = (tag, className, ...children) => {
    const made = Object.assign(document.createElement(tag), { className });
    made.append(...children);
    return made;
  };
  const badge = ({ verdict, gate }) =>
    verdict === "accept" && gate !== "pass"
      ? element("span", "badge held", "! Accept, on hold")
      : element("span", `badge ${verdict}`, `${MARKS[verdict]} ${capital(verdict)}`);
  const holdsShown = () => document.querySelector("#live .holds ul")?.cloneNode(true) ?? element("ul", "");
  // The wording of the other kinds moves with every report.
  const inQuestion = (list) =>
    [...list.querySelectorAll("li")]
      .map((each) => [each.firstChild.textContent, each.textContent])
      .filter(([kind]) => !["stale", "behind", "compacted"].includes(kind))
      .map(([kind, text]) => (["refused", "slip"].includes(kind) ? text : kind));
  // randomUUID is missing over plain HTTP.
  const freshId = () => `page-${[...crypto.getRandomValues(new Uint32Array(4))].map((n) => n.toString(36)).join("-")}`;

  const inPlainWords = (status, body) => {
    if (status === 401 && token) return "That is not the write token. Nothing was changed.";
    if (status === 401) return "The monitor now asks for a write token. Reload this page to enter it.";
    const text = body?.errors?.[0].error ?? body?.error ?? `the monitor, or a proxy before it, answered ${status}`;
    return `${capital(text.replace(/^select: /, "this ").replace(/^(reason|campaign): /, "the $1 ")).replace(/\.$/, "")}.`;
  };

  const post = async (route, event, ifUnanswered) => {
    const headers = { "Content-Type": "application/json" };
    // A header holds bytes, and the monitor reads the token as UTF-8.
    if (token) headers.Authorization = `Bearer ${String.fromCharCode(...new TextEncoder().encode(token.value.trim()))}`;
    const answer = await fetch(new URL(`api/v1/${route}`, location.origin + location.pathname), {
      method: "POST",
      headers,
      body: JSON.stringify(event),
      referrerPolicy: "same-origin", // under the page's no-referrer a browser may send Origin: null, which is refused
      signal: AbortSignal.timeout(120000),
    }).catch(() => Promise.reject(new Error(ifUnanswered)));
    const body = await answer.json().catch(() => null);
    if (!answer.ok || !body) throw new Error(inPlainWords(answer.status, body));
    return body;
  };

  const forgetPreview = () => {
    turn++;
    previewed = null;
    preview.hidden = confirm.hidden = true;
    ask.hidden = ask.ariaBusy = confirm.ariaBusy = false;
    refusal.textContent = "";
  };

  const showPreview = (event, { events, failures, latest, before, after }) => {
    const whole = event.scope === "events" || !failures;
    const what = (whole ? `${counted(events, "event")} with ` : "") + counted(failures, "failure");
    const rows = latest.slice(0, 3).map((each) => {
      const words = [each.source, each.signature, each.message].filter(Boolean).join(" · ");
      return element("li", "", words || `at ${each.position}`);
    });
    const change = before.verdict === after.verdict && before.gate === after.gate ? ["would stay "] : ["would go from ", badge(before), " to "];
    const [was, now] = [before, after].map(({ exposure, unit }) => `${exposure.toLocaleString("en")} ${unit}`.trim());
    preview.replaceChildren(
      element("p", "", element("b", "", `This would ${type} ${what}.`), rows.length ? " The latest:" : ""),
      element("ul", "", ...rows),
      element("p", "", was === now ? "" : `The exposure would go from ${was} to ${now}.`),
      element("p", "outcome", "The verdict ", ...change, badge(after)),
      element("p", "", after.reason),
    );
    previewed = event;
    confirm.textContent = `${capital(type)} ${what}`;
    preview.hidden = confirm.hidden = false;
    ask.hidden = true;
    preview.focus(); // not the button, so that a second Enter confirms nothing unread
    confirm.scrollIntoView({ block: "nearest" });
  };

  // An answer counts only while the form still says what was asked.
  const attempt = async (button, work) => {
    if (button.ariaBusy === "true") return;
    const mine = turn;
    button.ariaBusy = true;
    refusal.textContent = "";
    try {
      await work(() => mine === turn);
    } catch (error) {
      if (mine !== turn) return;
      refusal.textContent = error.message;
      refusal.scrollIntoView({ block: "nearest" });
    }
    if (mine === turn) button.ariaBusy = false;
  };

  const announce = (text) => {
    sent.textContent = text;
    clearTimeout(fading);
    fading = setTimeout(() => (sent.textContent = ""), 10000);
  };

  const showHolds = () =>
    vouched.replaceChildren(element("p", "", "This lifts every hold that waits for a person, so read them all."), holdsShown());

  const acknowledge = async (isCurrent) => {
    if (inQuestion(holdsShown()).some((each) => !inQuestion(vouched).includes(each))) {
      showHolds();
      throw new Error("The holds have changed. Read them again.");
    }
    previewed ??= { ...JSON.parse(dialog.dataset.campaign), type, reason: why.value.trim(), id: freshId() };
    if (by.value.trim()) previewed.by = by.value.trim();
    await post("events", previewed, "The monitor did not answer, so this may or may not be done. It is safe to try again.");
    if (isCurrent()) dialog.close();
    announce("Sent. The holds that waited for a person lift once the monitor has read it.");
    document.dispatchEvent(new Event("corrected"));
  };

  document.addEventListener("click", ({ target }) => {
    const button = target.closest("[data-correct]");
    if (!button) return;
    [opener, type, select] = [button, button.dataset.correct, JSON.parse(button.dataset.select)];
    const vouching = type === "acknowledge";
    title.textContent = `${capital(type)} ${vouching ? "the holds" : "failures"}`;
    ask.textContent = vouching ? "Acknowledge" : "Preview";
    vouched.hidden = !vouching;
    if (vouching) showHolds();
    chosen.replaceChildren(
      ...Object.entries(select).map(([name, value]) =>
        element("span", "", `${NOUNS[name]} `, value === "" ? "not given" : element("b", "", element("bdi", "", value))),
      ),
    );
    scope.hidden = type !== "retract";
    stretch.hidden = stretch.disabled = type !== "retract" || "id" in select || "from" in select;
    from.value = to.value = why.value = "";
    form.elements.scope.value = "failures";
    forgetPreview();
    dialog.showModal();
    (vouching || Object.keys(select).length ? why : from).focus();
  });

  form.addEventListener("input", forgetPreview);
  form.addEventListener("submit", (submission) => {
    submission.preventDefault();
    if (type === "acknowledge") return attempt(ask, acknowledge);
    attempt(ask, async (isCurrent) => {
      const event = { ...JSON.parse(dialog.dataset.campaign), type, select: { ...select }, reason: why.value.trim() };
      for (const end of [from, to]) if (end.value) event.select[end.id] = end.valueAsNumber;
      if (!Object.keys(event.select).length) throw new Error("Give the stretch a start, an end, or both.");
      if (from.valueAsNumber > to.valueAsNumber) throw new Error("The stretch ends before it starts.");
      if (type === "retract") event.scope = form.elements.scope.value;
      if (by.value.trim()) event.by = by.value.trim();
      const answer = await post("preview", event, "The monitor did not answer. Nothing was changed.");
      // The id is fixed here, so that confirming again after a lost answer is a duplicate.
      if (isCurrent()) showPreview({ ...event, id: freshId() }, answer);
    });
  });

  confirm.addEventListener("click", () =>
    attempt(confirm, async (isCurrent) => {
      const unanswered = "The monitor did not answer, so this may or may not be done. It is safe to confirm again.";
      const { warnings = [] } = await post("events", previewed, unanswered).catch((error) => {
        if (!isCurrent()) announce(error.message);
        throw error;
      });
      if (isCurrent()) dialog.close();
      announce(["Sent. It appears under Decisions once the monitor has judged again.", ...warnings].join(" "));
      document.dispatchEvent(new Event("corrected"));
    }),
  );

  cancel.addEventListener("click", () => dialog.close());
  dialog.addEventListener("close", () => {
    if (dialog.open) return;
    forgetPreview();
    // A refresh may have replaced the button that opened it.
    if (!opener.isConnected) (twinOf(opener, document) ?? document.getElementById("failures")).focus({ preventScroll: true });
  });
}
