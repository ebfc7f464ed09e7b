// A table of finished text, for `table` in layouts/components.py. A cell is text, or [text, change, tone].
window.flagfall_components = {};
flagfall_components.Table = ({ columns, rows, look }) => {
  const make = React.createElement;
  const titles = { better: "Better", worse: "Worse" };
  const changed = ([text, change, tone]) => [text, make("small", { className: tone, title: titles[tone] ?? "" }, change)];
  const cell = (own) => make("td", null, ...(Array.isArray(own) ? changed(own) : [own]));
  const head = make("tr", null, ...columns.map((name) => make("th", { scope: "col" }, name)));
  const body = rows.map(([first, ...rest], key) => make("tr", { key }, make("th", { scope: "row" }, first), ...rest.map(cell)));
  const table = make("table", { className: `figures ${look}` }, make("thead", null, head), make("tbody", null, body));
  return make("div", { className: "scrolls", tabIndex: 0 }, table);
};
