// Picking links on a map, and editing a picked link's toll on Explore.
(() => {
  const { element } = flagfall;
  const maps = {}; // by graph id: the picked link ids, and what to do when the user picks

  const plotOf = (graph) => document.querySelector(`#${graph} .js-plotly-plot`);
  flagfall.plotOf = plotOf;

  // `picked(ids, adding)` hears of clicks and box selections.
  flagfall.watchMap = (graph, picked) => {
    maps[graph] = { ids: new Set(), picked };
    flagfall.map.watch(graph, picked);
  };

  flagfall.highlight = (graph, ids) => {
    flagfall.map.highlight(graph, ids);
    maps[graph].ids = new Set(ids);
    paint(graph);
  };

  // Dash makes plots when it likes, so look for new ones.
  setInterval(() => {
    for (const graph in maps) {
      const plot = plotOf(graph);
      if (!plot?.on || plot.dataset.watched) continue;
      plot.dataset.watched = "yes";
      const ids = (event) => [...new Set(event.points.map((point) => point.customdata).filter(Boolean))];
      plot.on("plotly_click", (event) => ids(event).length && maps[graph].picked(ids(event), event.event.shiftKey));
      plot.on("plotly_selected", (event) => event?.range && maps[graph].picked(ids(event), false));
      plot.on("plotly_react", () => paint(graph));
      paint(graph);
    }
  }, 100);

  function paint(graph) {
    const plot = plotOf(graph);
    const links = plot?.data?.find((trace) => trace.name === "links");
    const { ids } = maps[graph];
    if (!links || (!ids.size && !plot.data.at(-1).x.length)) return;
    const places = links.customdata.flatMap((id, k) => (ids.has(id) ? [k] : []));
    const [x, y] = [links.x, links.y].map((values) => [places.map((k) => values[k])]);
    Plotly.restyle(plot, { x, y }, plot.data.length - 1);
  }

  flagfall.receivers.explore = () => {
    flagfall.watchMap("map", ([link]) => editToll(link).catch((error) => flagfall.toast(error.message, "bad")));
    flagfall.closeMapTool = null;
    showBaseline();
  };

  function showBaseline() {
    const label = document.getElementById("baseline-label");
    if (label) label.textContent = label.title = `Changes are from ${flagfall.session.baseline.label}`;
  }
  flagfall.on("state", showBaseline);

  async function editToll(link) {
    if (flagfall.closeMapTool) return;
    await flagfall.saved();
    const { id, version } = flagfall.session;
    const rows = await flagfall.request(`scenarios/${id}/${version}/tables/links?id=${encodeURIComponent(link)}`);
    if (!rows.length) return;
    const [row, cells] = rows[0];
    const form = document.getElementById("toll-editor");
    const box = element("input", { value: cells.toll ?? 0, size: 6, inputMode: "decimal" });
    const close = () => {
      form.replaceChildren();
      flagfall.highlight("map", []);
    };
    form.onsubmit = (event) => {
      event.preventDefault();
      flagfall.edit([["links", row, "toll", box.value]]);
      close();
    };
    form.oninput = null;
    form.onkeydown = (event) => void (event.key === "Escape" && close());
    const level = flagfall.session.settings.policy.toll_scale;
    form.replaceChildren(
      element("strong", {}, `Link ${link}: ${cells.from} → ${cells.to}`),
      flagfall.labelled(level === 1 ? "Toll ($)" : `Toll ($, before the level of ${level}×)`, box),
      element("button", { className: "button small primary" }, "Set"),
      element("button", { type: "button", className: "button small quiet", onclick: close }, "Close"),
    );
    flagfall.highlight("map", [link]);
    box.select();
  }
})();
