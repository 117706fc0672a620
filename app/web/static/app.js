// Every form works without this. It makes sliders answer at once, and follows jobs.
"use strict";

const GONE = "foredose does not answer. Start it again, and reload this page.";
const all = (selector) => [...document.querySelectorAll(selector)];
const pause = (milliseconds) => new Promise((resume) => setTimeout(resume, milliseconds));

function showScriptButtons() {
  for (const button of all("[data-copy], [data-back]")) button.hidden = false;
}

async function onButton({ target }) {
  if (target.matches("[data-back]")) history.back();
  if (target.matches("[data-copy]")) {
    await navigator.clipboard.writeText(target.previousElementSibling.textContent);
    target.textContent = "Copied";
  }
}

// Files may be dropped anywhere on the page. Too many bytes are refused before any is sent.
function takeDrops(zone) {
  const input = zone.querySelector("input");
  const checkSize = () => {
    const bytes = [...input.files].reduce((sum, file) => sum + file.size, 0);
    input.setCustomValidity(bytes > zone.dataset.limit ? zone.dataset.tooLarge : "");
    if (bytes > zone.dataset.limit) input.reportValidity();
  };
  input.addEventListener("change", checkSize);
  document.addEventListener("dragover", (event) => {
    event.preventDefault();
    zone.classList.add("over");
  });
  document.addEventListener("dragleave", () => zone.classList.remove("over"));
  document.addEventListener("drop", (event) => {
    event.preventDefault();
    zone.classList.remove("over");
    const dropped = [...event.dataTransfer.files];
    const kept = [...input.files].filter((old) => !dropped.some((file) => file.name === old.name));
    const together = new DataTransfer();
    for (const file of [...kept, ...dropped]) together.items.add(file);
    input.files = together.files;
    input.form.querySelector("button").focus();
    checkSize();
  });
}

// Only the answer to the newest move is shown. The server drops the older ones too.
function followSliders(form) {
  const answer = document.getElementById("answer");
  const sentence = document.getElementById("sentence");
  let newest = 0;
  form.addEventListener("input", async ({ target }) => {
    if (target.name === "pin") return;
    if (target.type === "range") {
      const { unit } = target.dataset;
      const number = +(target.value * (unit === "%" ? 100 : 1)).toPrecision(4);
      const text = number + (number === 1 ? unit.replace(/s$/, "") : unit);
      target.closest(".field").querySelector("output").textContent = text;
      target.setAttribute("aria-valuetext", text);
    }
    const move = ++newest;
    answer.setAttribute("aria-busy", "true");
    await pause(40);
    if (move !== newest) return;
    const query = new URLSearchParams(new FormData(form));
    query.delete("pin");
    const html = await fetch(`/explore/answer?${query}`).then((reply) => reply.text(), () => null);
    if (move !== newest) return;
    if (html === null) answer.textContent = GONE;
    else answer.innerHTML = html;
    sentence.textContent = (answer.querySelector(".sentence") ?? answer).textContent;
    answer.setAttribute("aria-busy", "false");
    history.replaceState(null, "", `/explore?${query}`);
    showScriptButtons();
  });
}

async function followPins(pins) {
  let shown = "";
  while (pins.querySelector("[data-saving]")) {
    await pause(400);
    const reply = await fetch(pins.dataset.from).catch(() => null);
    const html = reply?.ok ? await reply.text() : shown;
    if (html !== shown) pins.innerHTML = shown = html;
  }
}

async function followJob(form) {
  const bar = form.querySelector("progress");
  for (;;) {
    await pause(300);
    const job = await fetch(form.dataset.from).then((reply) => reply.json()).catch(() => null);
    if (job && job.state !== "running") break;
    document.getElementById("stage").textContent = job ? job.message : GONE;
    if (job?.share == null) bar.removeAttribute("value");
    else bar.value = job.share;
  }
  if (!document.body.classList.contains("waiting")) location.reload();
}

// A report is as tall as its content, so that the page has one scroll bar.
function fitReport(frame) {
  const fit = () => {
    const page = frame.contentDocument.documentElement;
    new ResizeObserver(() => (frame.style.height = `${page.offsetHeight + 4}px`)).observe(page);
  };
  frame.addEventListener("load", fit);
  if (frame.contentDocument?.querySelector("h1")) fit();
}

// The counts below belong to the day that was loaded, so they wait until a new one is.
function followDay(day) {
  day.addEventListener("input", () => {
    for (const form of all("#review")) form.hidden = day.value !== day.defaultValue;
  });
}

showScriptButtons();
document.addEventListener("click", onButton);
document.addEventListener("submit", () => document.body.classList.add("waiting"));
for (const link of all("nav a[href], .tiles a, .list a, .verdict a")) {
  link.addEventListener("click", (event) => {
    if (!event.ctrlKey && !event.metaKey && !event.shiftKey) document.body.classList.add("waiting");
  });
}
addEventListener("pageshow", () => document.body.classList.remove("waiting"));
all(".drop").forEach(takeDrops);
all("#controls").forEach(followSliders);
all("#pins").forEach(followPins);
all("#job").forEach(followJob);
all(".report").forEach(fitReport);
all("#day").forEach(followDay);
