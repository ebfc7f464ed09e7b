// The toll builder: draw round an area on Explore's map, see the links affected, and toll them.
(() => {
  const { element, labelled, menu } = flagfall;
  const RULES = { enter: "to enter", cross: "to cross, either way", km: "for each km inside" };

  flagfall.actions.drawArea = async () => {
    const plot = flagfall.plotOf("map");
    const form = document.getElementById("toll-editor");
    const charge = element("input", { value: 5, size: 4, inputMode: "decimal" });
    const rule = Object.assign(menu(RULES), { ariaLabel: "What is charged" });
    const clear = element("input", { type: "checkbox" });
    const status = element("span", { className: "note", role: "status" }, "Drag round the area to toll.");
    const apply = element("button", { className: "button small primary", disabled: true }, "Apply");
    let area = null;
    let asked = 0;

    async function preview() {
      if (!area) return null;
      const mine = ++asked;
      await flagfall.saved();
      const { id, version } = flagfall.session;
      const sent = { area, charge: charge.value, rule: rule.value, clear: clear.checked };
      const reply = await flagfall.request(`scenarios/${id}/${version}/cordon`, sent).catch((error) => error);
      if (mine !== asked) return null;
      const count = reply.links?.length ?? 0;
      status.textContent = reply.message ?? `${count} link${count === 1 ? "" : "s"} affected`;
      apply.disabled = !count;
      flagfall.highlight("map", reply.links ?? []);
      return reply.changes;
    }

    function drawn(event) {
      if (!event?.lassoPoints) return;
      area = event.lassoPoints.x.map((x, k) => [x, event.lassoPoints.y[k]]);
      preview();
    }

    function close() {
      asked++;
      plot.removeListener("plotly_selected", drawn);
      form.replaceChildren();
      flagfall.closeMapTool = null;
      flagfall.highlight("map", []);
      return Plotly.update(plot, { selectedpoints: null }, { dragmode: "pan", selections: [] });
    }

    await flagfall.closeMapTool?.();
    flagfall.closeMapTool = close;
    form.oninput = preview;
    form.onkeydown = (event) => void (event.key === "Escape" && close());
    form.onsubmit = async (event) => {
      event.preventDefault();
      const changes = await preview();
      if (!changes) return;
      await close();
      flagfall.edit(changes);
    };
    const cancel = element("button", { type: "button", className: "button small quiet", onclick: close }, "Cancel");
    const others = element("label", {}, clear, " Remove other tolls");
    form.replaceChildren(labelled("$", charge), rule, others, apply, cancel, status);
    plot.on("plotly_selected", drawn);
    await Plotly.relayout(plot, { dragmode: "lasso" });
  };
})();
