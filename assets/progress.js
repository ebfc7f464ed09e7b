// The progress strip, asking again while runs are under way, and marking stale results.
(() => {
  const POLL_MS = 350;
  const LOOK_MS = 80;
  const FIRST_ANSWER_MS = 1500;
  const LOST_MS = 8000;
  const GIVE_UP_MS = 180_000;
  let watched = null;
  let reports = [];
  let timer = null;
  let press = null; // of a button that starts a run, until the server has heard of it

  const keys = (name) => reports.flatMap((report) => report[name]);

  function tick(again = false) {
    // Another tick would supersede the answer to this one.
    watched = null;
    flagfall.setStore("tick", { time: Date.now(), again, pressed: press?.id });
  }

  // Between two ticks, which are costly, see whether a run has ended.
  async function watch(key) {
    const mine = (watched = {});
    while (!document.hidden) {
      await new Promise((resolve) => setTimeout(resolve, LOOK_MS));
      const run = watched === mine && (await flagfall.request(`runs/${key}`).catch(() => null));
      if (!run || watched !== mine) return;
      if (run.ended) return later(0);
    }
  }

  function later(delay) {
    clearTimeout(timer);
    timer = setTimeout(() => {
      tick();
      askIfLost(performance.now());
    }, delay);
  }

  // A question is lost while the server restarts. But a city's answer can take longer to lay out
  // than that, and asking again would throw it away each time.
  function askIfLost(since) {
    const isAnswering = () => document.querySelector("._dash-loading-callback") && performance.now() < since + GIVE_UP_MS;
    timer = setTimeout(() => (isAnswering() ? askIfLost(since) : later(0)), LOST_MS);
  }

  // A tick for the last edit's runs would supersede the call that is waiting for this edit's answer.
  flagfall.on("asked", () => {
    watched = null;
    if (keys("active").length) later(FIRST_ANSWER_MS);
  });

  // Dash drops a press if the form changes before it is answered, so the ticks repeat it.
  document.addEventListener("click", ({ target }) => {
    const id = target.closest("main button[id]")?.id;
    if (id === "find" || id?.endsWith("-run")) press = { id, tries: 3 };
  });

  function isPressLost() {
    if (press && (reports.some((report) => report.pressed?.includes(press.id)) || !press.tries--)) press = null;
    return !!press;
  }

  dash_clientside.flagfall.work = (all) => {
    reports = all.filter(Boolean);
    const strip = document.getElementById("strip");
    const active = keys("active");
    const speaker = reports.find((report) => report.active.length) ?? reports.find((report) => report.message);
    strip.className = active.length ? "active" : keys("stopped").length ? "stopped" : "";
    strip.querySelector("span").textContent = speaker?.message ?? "";
    strip.querySelector("progress").value = speaker?.fraction ?? 0;
    clearTimeout(timer);
    watched = null;
    if (isPressLost()) later(0);
    else if (active.length) later(active.includes("") ? 0 : POLL_MS);
    if (active[0]) watch(active[0]);
    markStale();
    flagfall.emit("answered");
  };

  function markStale() {
    const { id, version } = flagfall.session;
    const trial = flagfall.trial();
    const inputs = JSON.stringify([id, version, trial]);
    const fresh = ({ shows }) => shows === "always" || JSON.stringify([shows?.id, shows?.version, shows?.trial ?? []]) === inputs;
    const stale = reports.length > 0 && (!trial || !reports.every(fresh));
    document.body.classList.toggle("stale", stale);
  }
  flagfall.on("state", markStale);
  flagfall.on("opened", () => {
    press = null;
    dash_clientside.flagfall.work([]);
  });

  // What was asked while the server was away is lost.
  let wasAway = false;
  for (const name of ["lost", "signed-out"]) flagfall.on(name, () => (wasAway = true));
  flagfall.on("reached", () => {
    if (wasAway) tick();
    wasAway = false;
  });

  // A comparison also goes out of date when somebody edits one of its other scenarios.
  setInterval(async () => {
    for (const [id, version] of document.hidden ? [] : reports.flatMap((report) => report.watch ?? [])) {
      const state = await flagfall.request(`scenarios/${id}?since=${version}`).catch(() => null);
      if (state && state.version !== version) return tick();
    }
  }, 4000);

  async function changeRuns(runs, verb) {
    await Promise.all(runs.filter(Boolean).map((key) => flagfall.request(`runs/${key}/${verb}`, {})));
    tick(verb === "forget");
  }
  flagfall.actions.cancel = ({ run }) => changeRuns(run ? [run] : keys("active"), "cancel");
  flagfall.actions.again = () => changeRuns(keys("stopped"), "forget");

  flagfall.receivers.runs = ({ runs }) => {
    for (const row of document.querySelectorAll("#run-list li")) {
      const [fraction, message] = runs[row.dataset.key] ?? [];
      if (message === undefined || !row.querySelector("progress")) continue;
      row.querySelector("progress").value = fraction;
      row.querySelector(".message").textContent = message;
    }
    if (document.getElementById("run-list")) later(Object.keys(runs).length ? POLL_MS : 2000);
  };
})();
