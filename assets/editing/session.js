// The open scenario: which it is, its newest version, and keeping up with colleagues' edits.
// Events: "opened" (another scenario), "changes" (a list, or null for all), "state" (anything),
// "caught-up" (the page has been given what colleagues saved), "gave-way" (the same, after a clash),
// "asked" (the pages' callbacks have been given a change).
(() => {
  const { emit, page, remember, remembered, request, setStore } = flagfall;
  const session = (flagfall.session = { id: null, version: 0, settings: {}, firms: {}, charges: {}, areas: {}, today: null, viewing: false });
  let serial = 0;
  let query = {};
  let visits = 0;

  const ref = () => ({ id: session.id, version: session.version });
  // What the pages' callbacks are a function of. Runs are replaced only by their own tab.
  const opened = () => ({ ...ref(), tab: flagfall.client, trial: flagfall.trial() ?? [], period: query.period, rule: query.rule });
  const firmList = () => JSON.stringify(Object.entries(session.firms).map(([row, firm]) => [row, firm.name]));

  flagfall.go = (address) => {
    history.pushState({}, "", address);
    return navigate();
  };

  // Take in the server's account of the scenario, unless a newer one came first.
  flagfall.adopt = (state) => {
    const copied = state.id !== session.id;
    if (!copied && state.version <= session.version) return;
    const before = { ...session.settings.about, firms: firmList(), today: session.today };
    Object.assign(session, state);
    emit("changes", state.changes);
    if (copied) {
      const { name } = session.settings.about;
      const trying = state.today && (!before.today || !state.saved);
      flagfall.toast(trying ? `You are trying ${name}. ${state.today.name} stays as it is.` : `Your edits are saved in a copy: ${name}.`);
      writeAddress();
    }
    if (copied) setStore("listing", ref());
    // A policy's title follows each edit, whose answer should be asked for first.
    else if (before.name !== session.settings.about.name) setTimeout(() => setStore("listing", ref()), 100);
    // These pages have a control for each firm.
    if (before.firms !== firmList() && ["", "market"].includes(page())) render();
    else if (before.currency !== session.settings.about.currency) render();
    publish();
  };

  flagfall.receivers.query = (values) => {
    query = { ...query, ...values };
    writeAddress();
  };

  flagfall.query = () => query;

  // Change how the scenario is looked at, which is kept in the address and never saved.
  flagfall.view = (values) => {
    query = Object.fromEntries(Object.entries({ ...query, ...values }).filter(([key, value]) => value || !(key in values)));
    writeAddress();
    publish();
  };

  flagfall.actions.newest = () => flagfall.go(`${page() || "./"}?s=${session.id}`);

  document.addEventListener("change", ({ target }) => {
    if (target.id !== "period") return;
    query = { ...query, period: target.value };
    if (!target.value) delete query.period;
    writeAddress();
    navigate();
  });

  dash_clientside.flagfall.navigate = () => void navigate();
  window.addEventListener("popstate", navigate);
  // Dash's links change the address themselves, and then stop the browser from following it.
  document.addEventListener("click", (event) => event.defaultPrevented && event.target.closest("a[href]") && navigate());
  dash_clientside.flagfall.pick = (id) => {
    if (id && session.id && id !== session.id) flagfall.go(`${page() || "./"}?s=${id}`);
  };

  async function navigate() {
    const visit = ++visits;
    const asked = location.href;
    const reloading = !session.id;
    await flagfall.saved();
    // Saving may turn an example into a copy, and rewrite the address to match.
    const { s, v, ...rest } = Object.fromEntries(new URL(reloading ? location.href : asked).searchParams);
    const id = s ?? session.id ?? remembered("localStorage", "last", "duopoly");
    const version = v ?? (!s && session.viewing ? session.version : null);
    let state;
    try {
      state = await request(`scenarios/${encodeURIComponent(id)}${version ? `?version=${+version}` : ""}`);
    } catch (error) {
      if (s || error.status !== 404) flagfall.toast(error.message, "bad");
      if (error.status !== 404) return;
      state = await request("scenarios/duopoly");
    }
    if (visit !== visits) return;
    // The period stays from page to page, and among one today's policies.
    const { period } = (state.today ?? state).id === (session.today ?? session).id ? query : {};
    const { rule } = state.id === session.id ? query : {};
    Object.assign(session, state, { viewing: state.version < state.newest });
    query = { ...(period && { period }), ...(rule && { rule }), ...rest };
    writeAddress();
    setStore("listing", ref());
    setStore("open", opened());
    render();
    emit("opened");
    emit("state");
  }

  function render() {
    setStore("route", { ...ref(), page: page(), query, serial: ++serial });
  }

  // While a slider moves, redraw only as fast as the answers come.
  let publishedAt = 0;
  let timer = null;
  function publish() {
    emit("state");
    clearTimeout(timer);
    const wait = publishedAt + 250 - performance.now();
    if (wait > 0) {
      timer = setTimeout(publish, wait);
      return;
    }
    timer = null;
    publishedAt = performance.now();
    setStore("open", opened());
    emit("asked");
  }
  flagfall.on("trial", () => session.id && publish());
  flagfall.on("answered", () => {
    publishedAt = 0;
    if (timer) publish();
  });

  function writeAddress() {
    // A policy holds its own rule for fleets.
    if (session.today) delete query.rule;
    const parts = new URLSearchParams({ s: session.id, ...(session.viewing && { v: session.version }), ...query });
    history.replaceState({}, "", `${location.pathname}?${parts}`);
    remember("localStorage", "last", session.id);
  }

  // A colleague's change must not replace what is being typed, so it waits; the rest is news at once.
  async function catchUp(isTyping = flagfall.isTyping) {
    if (!session.id || document.hidden) return;
    const isBusy = () => session.viewing || flagfall.isSaving() || isTyping();
    const asked = ref();
    const since = isBusy() ? session.newest : asked.version;
    const state = await request(`scenarios/${asked.id}?since=${since}`).catch(() => null);
    if (!state || session.id !== asked.id || session.version !== asked.version) return;
    const news = { runs: state.runs, deleted: state.deleted, newest: Math.max(state.version, session.newest) };
    const hasNews = Object.entries(news).some(([key, value]) => session[key] !== value);
    if (news.deleted !== session.deleted) emit("deleted", news.deleted);
    Object.assign(session, news);
    if (since !== asked.version || isBusy()) return void (hasNews && emit("state"));
    const todayMoved = state.today?.newest !== session.today?.newest;
    session.today = state.today;
    if (todayMoved) publish();
    flagfall.adopt(state);
    emit("state");
    emit("caught-up");
  }
  setInterval(() => catchUp(), 2000);
  document.addEventListener("visibilitychange", () => catchUp());
  // Whoever chose a colleague's value is shown it, even in the box that they typed in.
  flagfall.on("refused", () => catchUp(() => false).then(() => emit("gave-way")));

  flagfall.on("state", () => {
    document.title = `${session.settings.about.name} · Flagfall`;
    for (const link of document.querySelectorAll("header nav a")) {
      link.ariaCurrent = link.id === `nav-${page() || "explore"}` ? "page" : null;
    }
    document.getElementById("nav-runs").dataset.count = session.runs || "";
    document.body.classList.toggle("viewing", session.viewing);
    document.querySelector("#old-version span").textContent =
      `You are viewing version ${session.version} of ${session.newest}. It cannot be edited.`;
  });
})();
