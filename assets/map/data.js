// What a map is sent: shapes, fetched once and projected, and the values that go over them.
flagfall.map ??= {};
(() => {
  const bytes = (text) => {
    const raw = atob(text);
    const made = new Uint8Array(raw.length);
    for (let k = 0; k < raw.length; k++) made[k] = raw.charCodeAt(k);
    return made;
  };
  const floats = (text) => new Float32Array(bytes(text).buffer);
  const indices = (text) => new Uint32Array(bytes(text).buffer);

  const crsOf = (system) => (system === "degrees" ? L.CRS.EPSG3857 : L.CRS.Simple);

  // Pairs of Leaflet's pixels at zoom 0, so that any view is one multiplication away.
  function projected(text, [x0, y0], crs) {
    const given = floats(text);
    const points = new Float64Array(given.length);
    for (let k = 0; k < given.length; k += 2) {
      const { x, y } = isNaN(given[k]) ? { x: NaN, y: NaN } : crs.latLngToPoint({ lng: x0 + given[k], lat: y0 + given[k + 1] }, 0);
      [points[k], points[k + 1]] = [x, y];
    }
    return points;
  }

  // Gives each thing its `paths` and its `box`: left, top, right, bottom.
  function withPaths(things, count, origin, crs) {
    const [points, starts, owner] = [projected(things.points, origin, crs), indices(things.starts), indices(things.owner)];
    const centres = projected(things.centres ?? "", origin, crs);
    const paths = Array.from({ length: count }, () => []);
    owner.forEach((whose, k) => paths[whose].push(points.subarray(2 * starts[k], 2 * starts[k + 1])));
    const boxes = paths.map((own, k) => boxOf(own.length ? own : [centres.subarray(2 * k, 2 * k + 2)]));
    return { ...things, count, paths, boxes, centres, place: new Map(things.id?.map((id, k) => [id, k])) };
  }

  function boxOf(paths) {
    let [left, top, right, bottom] = [Infinity, Infinity, -Infinity, -Infinity];
    for (const path of paths) {
      for (let k = 0; k < path.length; k += 2) {
        left = Math.min(left, path[k]);
        right = Math.max(right, path[k]);
        top = Math.min(top, path[k + 1]);
        bottom = Math.max(bottom, path[k + 1]);
      }
    }
    return [left, top, right, bottom];
  }

  function readShapes(sent) {
    const crs = crsOf(sent.system);
    const links = withPaths(sent.links, sent.links.id.length, sent.origin, crs);
    for (const name of ["lane", "minor", "connector"]) links[name] = bytes(links[name]);
    const [[west, south], [east, north]] = sent.bounds;
    const y = (lat) => crs.latLngToPoint({ lng: west, lat }, 0).y;
    // Pixels at zoom 0 for one unit of y, in the middle of the map.
    const unit = (y(sent.origin[1] - 1e-4) - y(sent.origin[1] + 1e-4)) / 2e-4;
    const [low, high] = [[south, west], [north, east]].map((corner) => crs.latLngToPoint(L.latLng(corner), 0));
    return {
      ...sent, crs, links, unit,
      box: [low.x, high.y, high.x, low.y],
      zones: withPaths(sent.zones, sent.zones.id.length, sent.origin, crs),
      nodes: { id: sent.nodes.id, centres: projected(sent.nodes.centres, sent.origin, crs) },
      points: projected(sent.points, sent.origin, crs),
    };
  }

  const kept = new Map();
  function fetched(address, key, read) {
    const found = kept.get(key) ?? flagfall.fetch(address).then((response) => response.json()).then(read);
    found.catch(() => kept.delete(key));
    kept.delete(key);
    kept.set(key, found);
    if (kept.size > 12) kept.delete(kept.keys().next().value);
    return found;
  }

  flagfall.map.read = async (sent) => {
    const shapes = await fetched(sent.shapes, sent.shapes, readShapes);
    const readAreas = (areas) => withPaths(areas, areas.name.length, areas.origin, shapes.crs);
    const areas = sent.areas && (await fetched(sent.areas, sent.areas + shapes.system, readAreas));
    return { ...sent, address: sent.shapes, shapes, areas, lines: {}, marks: sent.marks.map((mark) => ({ ...mark, members: bytes(mark.members) })) };
  };

  // The tooltips' figures are most of what is sent, and painting need not wait for them.
  flagfall.map.readLines = async (sent) => {
    const lines = {};
    for (const [on, { parts, figures }] of Object.entries(sent.lines)) {
      const unpacked = new Response(bytes(figures)).body.pipeThrough(new DecompressionStream("deflate"));
      lines[on] = { parts, figures: new Float32Array(await new Response(unpacked).arrayBuffer()) };
    }
    return lines;
  };

  // Most of a drawing's measures are never looked at, so they are read only when they are.
  const opened = new WeakMap();
  const once = (thing, read) => opened.get(thing) ?? opened.set(thing, read()).get(thing);

  flagfall.map.measureOf = (drawing, on, key) => {
    const sent = drawing.measures[on]?.[key];
    return sent && once(sent, () => ({ ...sent, shades: bytes(sent.shades), widths: sent.widths && bytes(sent.widths) }));
  };

  function written(value, form, money) {
    const size = Math.abs(value);
    const cents = form.endsWith("money") && size < 100;
    const tenths = form.endsWith("tenths") ? size < 1000 : size < 10 && size >= 0.05 && size % 1 >= 0.05;
    const digits = cents ? 2 : tenths ? 1 : 0;
    const text = size.toLocaleString("en-US", { minimumFractionDigits: digits, maximumFractionDigits: digits });
    const sign = !/[1-9]/.test(text) ? "" : value < 0 ? "−" : form[0] === "+" ? "+" : "";
    return sign + (form.endsWith("money") ? money : "") + text;
  }

  function heading({ shapes }, on, k) {
    const { id, name, from, to, roadClass } = shapes[on];
    const plain = on === "zones" ? `Zone ${id[k]}` : `Link ${id[k]}: ${from[k]} → ${to[k]}`;
    if (!name[k]) return [plain];
    return on === "zones" ? [`${name[k]} (zone ${id[k]})`] : [name[k], `Link ${id[k]}${roadClass[k] && `, ${roadClass[k].replaceAll("_", " ")}`}`];
  }

  // A tooltip's lines, for number k of the "links" or the "zones". The first is its title.
  flagfall.map.describe = (drawing, on, k) => {
    const lines = (drawing.lines[on]?.parts ?? []).map((parts) =>
      parts.map((part) => {
        if (typeof part === "string") return part;
        const value = drawing.lines[on].figures[part[0] * drawing.shapes[on].count + k];
        return isFinite(value) ? written(value, part[1], drawing.money) : null;
      }),
    );
    const notes = drawing.marks.filter((mark) => mark.on === on && mark.members[k] && mark.note);
    const whole = lines.filter((parts) => !parts.includes(null)).map((parts) => parts.join(""));
    const title = notes.some((mark) => mark.bare) ? [drawing.shapes[on].name[k]] : heading(drawing, on, k);
    return [...title, ...whole, ...notes.map((mark) => mark.note)];
  };

  const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

  function entries({ links, zones }) {
    const streets = new Map();
    links.name.forEach((name, k) => name && (streets.get(name) ?? streets.set(name, []).get(name)).push(k));
    return [
      ...zones.id.map((id, k) => ({ on: "zones", members: [k], id, label: zones.name[k] || `Zone ${id}`, kind: zones.name[k] && `zone ${id}` })),
      ...[...streets].map(([label, members]) => ({ on: "links", members, label, street: label, kind: "street" })),
      ...links.id.map((id, k) => ({ on: "links", members: [k], id, label: `Link ${id}`, kind: links.name[k] || `${links.from[k]} → ${links.to[k]}` })),
    ].map((entry) => ({ ...entry, text: folded(entry.label) }));
  }

  // The best few areas, zones, streets and links for some typed words. `meant` is from `streets`.
  flagfall.map.search = ({ shapes, areas }, typed, meant = []) => {
    const wanted = folded(typed.trim());
    const words = wanted.split(/\s+/);
    const named = (areas?.name ?? []).map((label, k) => ({ on: "areas", members: [k], label, kind: "area", text: folded(label) }));
    const rank = ({ text, id }) => (text === wanted || id === typed.trim() ? 0 : ` ${text}`.includes(` ${wanted}`) ? 2 - text.startsWith(wanted) : 3);
    const found = [...named, ...once(shapes, () => entries(shapes))].filter(({ text, id }) => id === typed.trim() || words.every((word) => text.includes(word)));
    const rest = found.filter(({ street }) => !meant.some(({ spellings }) => spellings.includes(street))).sort((a, b) => rank(a) - rank(b));
    const exact = rest.filter((entry) => !rank(entry));
    return wanted ? [...exact, ...meant, ...rest.slice(exact.length)].slice(0, 8) : [];
  };

  // The streets that the words may mean, however either is spelt: "Fifth Ave" finds 5th Avenue.
  flagfall.map.streets = async ({ shapes, address }, typed) => {
    if (!typed.trim() || !shapes.links.name.some(Boolean)) return [];
    const found = await (await flagfall.fetch(`${address}/streets?${new URLSearchParams({ name: typed })}`)).json();
    const members = (spellings) => shapes.links.name.flatMap((name, k) => (spellings.includes(name) ? [k] : []));
    return found.map((spellings) => ({ on: "links", members: members(spellings), label: spellings[0], street: spellings[0], spellings, kind: "street" }));
  };

  flagfall.map.boxOf = boxOf;
})();
