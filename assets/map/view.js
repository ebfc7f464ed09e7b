// One map on the page. Leaflet holds the view, takes the gestures and shows the base map; over it lie
// a canvas for the drawing and a second for whatever follows the pointer.
flagfall.map ??= {};
(() => {
  const { element, map: kit } = flagfall;
  const NOTHING = { links: [], zones: [] };
  // In pixels: the bar's height, the buttons' width, the gap in a legend, and the least map beside one.
  const [BAR, TOOLS, GAP, NARROWEST] = [32, 150, 16, 190];

  kit.View = class {
    hovered = NOTHING;
    found = NOTHING;
    tool = null;
    #due = null;
    #asked = 0;

    // `memory` outlives the page's elements: the view, the menus' choices, and the picked links.
    constructor(name, root, memory) {
      Object.assign(this, { name, root, memory });
      this.bar = kit.bar(this);
      this.canvases = [element("canvas"), element("canvas")];
      this.tip = element("div", { className: "map-tip", role: "tooltip", hidden: true });
      this.notice = element("div", { className: "map-notice", role: "status" });
      this.prompt = element("div", { className: "map-prompt" });
      const zoom = (step) => () => this.leaflet?.setZoom(this.leaflet.getZoom() + step);
      const buttons = [kit.button("+", "Zoom in", zoom(1), ""), kit.button("−", "Zoom out", zoom(-1), ""), kit.button("", "Show everything", () => this.fit(), "whole")];
      this.ground = element("div");
      this.stage = element("div", { className: "map-stage" }, this.ground, ...this.canvases, this.notice, this.prompt, this.tip);
      this.legend = element("div", { className: "map-legend", role: "group", ariaLabel: "Legend" });
      root.replaceChildren(...this.bar.nodes, this.stage, element("div", { className: "map-zoom" }, ...buttons), this.legend);
      this.watcher = new ResizeObserver(() => this.#resized());
      this.watcher.observe(this.stage);
    }

    async show(sent, overlaid) {
      const mine = ++this.#asked;
      if (sent && !this.drawing) this.notice.textContent = "Drawing the map…";
      const drawing = sent && (await kit.read(sent).catch((error) => error));
      if (mine !== this.#asked) return;
      const old = this.drawing;
      this.drawing = drawing instanceof Error ? null : drawing;
      const empty = this.drawing && !["links", "zones"].some((on) => drawing.shapes[on].count) && !drawing.shapes.points.length;
      this.notice.textContent = drawing?.message ?? (empty ? "There are no links to draw." : (drawing?.warning ?? ""));
      this.notice.classList.toggle("bad", Boolean(drawing?.message ?? drawing?.warning));
      this.choices = overlaid ? (this.memory.overlayChoices ??= {}) : this.memory.choices;
      if (old?.shapes !== this.drawing?.shapes) this.hovered = this.found = NOTHING;
      if (String(old?.areas?.boxes) !== String(this.drawing?.areas?.boxes)) this.sketch = null;
      this.#describeMeasures();
      if (this.drawing) this.#place(old?.shapes);
      this.paint();
      if (this.drawing) drawing.lines = await kit.readLines(sent);
      if (mine !== this.#asked) return;
      if (this.pointer || !this.drawing) this.#hover(...(this.pointer ?? []));
      else this.tip.hidden = true;
      if (this.drawing) this.root.dataset.drawn = this.memory.drawn = this.memory.drawn + 1;
      else delete this.root.dataset.drawn;
    }

    chosen(on) {
      const offered = (key) => key === "none" || key in (this.drawing?.measures[on] ?? {});
      return [this.choices?.[on], this.drawing?.first[on], Object.keys(this.drawing?.measures[on] ?? {})[0], "none"].find(offered);
    }

    choose(on, key) {
      this.choices[on] = key;
      this.#describeMeasures();
      this.#resized();
      this.paint();
    }

    #describeMeasures() {
      const of = (on) => this.drawing && kit.measureOf(this.drawing, on, this.chosen(on));
      this.measures = { links: of("links"), zones: of("zones") };
      this.pieces = [...Object.values(this.measures).flatMap((measure) => measure?.legend ?? []), ...(this.drawing?.keys ?? [])];
      this.legend.replaceChildren(...this.pieces.map(kit.legendPiece));
      this.bar.refresh();
    }

    // The user's view stays for as long as the map is of the same place.
    #place(before) {
      const { shapes, tiles } = this.drawing;
      if (this.leaflet?.options.crs !== shapes.crs) this.#start(shapes.crs);
      if (shapes !== before) {
        if (!isSamePlace(this.memory.shapes, shapes)) this.memory.view = null;
        this.memory.shapes = shapes;
      }
      this.#resized(shapes !== before);
      if (this.tiles?._url === tiles?.address) return;
      this.tiles?.remove();
      const attribution = element("span", {}, tiles?.credit ?? "").innerHTML;
      const [minNativeZoom, maxNativeZoom] = tiles?.zooms ?? [];
      const options = { attribution, minNativeZoom, maxNativeZoom, minZoom: minNativeZoom - 2, maxZoom: 30, referrerPolicy: "origin" };
      this.tiles = tiles && L.tileLayer(tiles.address, options).addTo(this.leaflet);
    }

    #start(crs) {
      this.leaflet?.remove();
      this.ground.replaceWith((this.ground = element("div", { className: "map-ground", role: "application", ariaLabel: "Map. The arrow keys move it; plus and minus zoom." })));
      // Painting anew is quicker than an animated zoom, and never blurred.
      const still = { zoomAnimation: false, fadeAnimation: false, zoomSnap: 0, wheelDebounceTime: 15, wheelPxPerZoomLevel: 80 };
      this.leaflet = L.map(this.ground, { crs, ...still, zoomControl: false, boxZoom: false, trackResize: false, minZoom: -60, maxZoom: 60 });
      this.leaflet.attributionControl.setPrefix(false);
      this.tiles = null;
      this.leaflet.on("move", () => this.#moved());
      this.leaflet.on("mousemove", ({ containerPoint: { x, y }, originalEvent }) => originalEvent.buttons || this.#hover(x, y));
      this.leaflet.on("mouseout movestart", () => this.#hover());
      this.leaflet.on("click", ({ containerPoint: { x, y }, originalEvent }) => this.frame && kit.clicked(this, x, y, originalEvent));
      kit.listen(this);
    }

    #moved() {
      if (this.placing) return;
      this.memory.view = [this.leaflet.getCenter(), this.leaflet.getZoom()];
      this.#due ??= requestAnimationFrame(() => this.paint());
    }

    #resized(isNew = false) {
      if (!this.drawing || !this.root.clientWidth) return;
      this.root.classList.toggle("beside", this.#isLargerBeside());
      const [size, old] = [L.point(this.ground.clientWidth, this.ground.clientHeight), this.placed];
      if (!isNew && old?.equals(size)) return;
      this.placed = size;
      this.placing = true;
      this.leaflet.invalidateSize({ pan: false });
      const [centre, zoom] = this.#viewOf(this.drawing.shapes.box);
      Object.assign(this.leaflet.options, { minZoom: Math.min(zoom - 3, this.memory.view?.[1] ?? zoom), maxZoom: zoom + 11 });
      // The progress strip borrows some height for a moment, and the map should not twitch for it.
      const strip = document.querySelector("#strip.active");
      const stays = !isNew && old?.x === size.x && strip && Math.abs(old.y - size.y) <= strip.offsetHeight + 1;
      if (!stays) this.leaflet.setView(...(this.memory.view ?? [centre, zoom]), { reset: true });
      this.placing = false;
      if (old && !isNew) this.paint();
      else this.#due ??= requestAnimationFrame(() => this.paint());
    }

    // Whether the map is larger with the legend at its side than beneath it.
    #isLargerBeside() {
      const { box: [left, top, right, bottom], roomy } = this.drawing.shapes;
      const [width, height] = [this.root.clientWidth, this.root.clientHeight - BAR];
      let [x, row, beneath] = [0, 0, 0];
      for (const [w, h] of this.pieces) {
        if (x + w > width) [x, row] = [0, beneath];
        [x, beneath] = [x + w + GAP, Math.max(beneath, row + h)];
      }
      const beside = width - Math.max(TOOLS, ...this.pieces.map(([w]) => w)) - 10;
      const scale = (w, h) => Math.min(w / (right - left), h / (bottom - top));
      return !roomy && beside > NARROWEST && scale(beside, height) > scale(width, height - beneath);
    }

    #viewOf([left, top, right, bottom], least = 0) {
      const { crs, roomy, nodes, unit, usualLength } = this.drawing.shapes;
      const { x, y } = this.leaflet.getSize();
      const [padX, padY] = least ? [x / 12, y / 12] : roomy && this.drawing.captions.length ? [84, 44] : nodes.id.length ? [34, 24] : [8, 8];
      const span = (length) => Math.max(length, (least || 0.01) * usualLength * unit);
      const scale = Math.min(Math.max(x - 2 * padX, 20) / span(right - left), Math.max(y - 2 * padY, 20) / span(bottom - top));
      return [crs.pointToLatLng(L.point((left + right) / 2, (top + bottom) / 2), 0), Math.log2(scale)];
    }

    fit() {
      this.memory.view = null;
      this.#resized(true);
    }

    // Go to an entry of the search box, and treat a link, street or zone as if it had been clicked.
    find(entry) {
      this.found = entry ? { ...NOTHING, [entry.on]: entry.members } : NOTHING;
      if (!entry) return this.paintOver();
      const things = this.drawing.shapes[entry.on] ?? this.drawing.areas;
      const box = kit.boxOf(entry.members.map((k) => things.boxes[k]));
      if (!this.drawing.shapes.roomy && box.every(isFinite)) this.leaflet.setView(...this.#viewOf(box, 9), { reset: true });
      this.paint();
      if (entry.street && !this.tool) kit.report(this.name, { tool: "street", street: entry.street, links: entry.members.map((k) => things.id[k]) });
      if (entry.id === undefined) return;
      this.#tell(...this.#spot(entry.on, entry.members[0]), this.found);
      kit.chose(this, entry.on, entry.id, false);
    }

    paint() {
      cancelAnimationFrame(this.#due);
      this.#due = null;
      this.frame = this.drawing && this.placed ? new kit.Frame(this.leaflet, this.drawing, this.measures) : null;
      if (!this.frame) return this.canvases.forEach((canvas) => (canvas.width = 0));
      this.frame.picksZones = Boolean(this.tool?.picks);
      const style = getComputedStyle(this.root);
      const [ink, faint, paper, good, accent] = ["text", "faint", "card", "good", "accent"].map((name) => style.getPropertyValue(`--${name}`));
      this.theme = { ink, faint, paper, good, accent };
      kit.paint(kit.canvasPen(this.canvases[0], this.frame), this.frame, this.theme);
      kit.sizeLegend(this.legend, this.frame);
      this.paintOver();
      this.root.dispatchEvent(new Event("painted"));
    }

    paintOver() {
      const { frame, theme } = this;
      if (!frame) return;
      const pen = kit.canvasPen(this.canvases[1], frame);
      kit.paintPicked(pen, frame, this.hovered, theme.faint);
      kit.paintPicked(pen, frame, { ...this.found, links: [...this.found.links, ...this.numbers("links", this.memory.picked)] }, theme.ink);
      (this.tool ?? this.sketch)?.paint(pen, frame);
    }

    numbers(on, ids) {
      return [...ids].flatMap((id) => this.drawing.shapes[on].place.get(String(id)) ?? []);
    }

    under(x, y) {
      const marker = this.frame.markerAt(x, y);
      const skipsLinks = marker >= 0 || this.tool?.picks || (!this.measures.links && this.measures.zones && this.frame.usual < 12);
      const [link, zone] = [skipsLinks ? -1 : this.frame.linkAt(x, y), marker >= 0 ? marker : this.frame.outlineAt(x, y)];
      return { links: link < 0 ? [] : [link], zones: zone < 0 ? [] : [zone] };
    }

    #hover(x, y) {
      const quiet = x === undefined || !this.frame || (this.tool && !this.tool.picks);
      const [before, now] = [JSON.stringify(this.hovered), quiet ? NOTHING : this.under(x, y)];
      this.hovered = now;
      this.pointer = quiet ? null : [x, y];
      this.ground.classList.toggle("pointing", now.links.length > 0 || Boolean(this.tool?.picks && now.zones.length));
      this.#tell(x, y, now);
      if (JSON.stringify(now) !== before) this.paintOver();
    }

    #tell(x, y, things) {
      const blocks = ["links", "zones"].flatMap((on) => things[on].map((k) => kit.describe(this.drawing, on, k)));
      this.tip.hidden = !blocks.length || !isFinite(x);
      if (this.tip.hidden) return;
      this.tip.replaceChildren(...blocks.map(([title, ...rest]) => element("p", {}, element("strong", {}, title), rest.join("\n"))));
      const [w, h] = [this.tip.offsetWidth, this.tip.offsetHeight];
      const beside = (at, size, room) => (at + 16 + size < room ? at + 16 : Math.max(at - 16 - size, 0));
      this.tip.style.translate = `${Math.round(beside(x, w, this.frame.width))}px ${Math.round(beside(y, h, this.frame.height))}px`;
    }

    #spot(on, k) {
      if (on === "zones") return this.frame.centre(this.drawing.shapes.zones, k);
      const { x, y } = kit.along(this.frame.line(k), 0.5);
      return [x, y];
    }

    save(format) {
      if (this.frame) kit.save(this.frame, this.pieces, this.name, format).catch((error) => flagfall.toast(error.message, "bad"));
    }

    close() {
      this.#asked++;
      this.drawing = null;
      this.tool?.stop();
      cancelAnimationFrame(this.#due);
      this.watcher.disconnect();
      this.leaflet?.remove();
    }

    // What follows is for tests and benchmarks. `kind` is "link" or "zone".
    #onPage([x, y]) {
      const { left, top } = this.ground.getBoundingClientRect();
      return [left + x, top + y];
    }

    spotOf = (kind, id) => this.#onPage(this.#spot(`${kind}s`, this.numbers(`${kind}s`, [id])[0]));
    spotAt = (x, y) => this.#onPage(Object.values(this.leaflet.latLngToContainerPoint([y, x])));
    describe = (kind, id) => kit.describe(this.drawing, `${kind}s`, this.numbers(`${kind}s`, [id])[0]);
    where = () => [this.leaflet.getCenter().lng, this.leaflet.getCenter().lat, this.leaflet.getZoom()];
    count = (on) => (this.drawing?.shapes[on] ?? this.drawing?.areas)?.count ?? 0;
  };

  function isSamePlace(a, b) {
    if (a?.system !== b.system) return false;
    const size = ([left, top, right, bottom]) => right - left + bottom - top;
    const shared = a.box.map((edge, k) => (k < 2 ? Math.max : Math.min)(edge, b.box[k]));
    return shared[0] <= shared[2] && shared[1] <= shared[3] && size(shared) > 0.5 * Math.max(size(a.box), size(b.box));
  }
})();
