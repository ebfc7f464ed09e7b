// Toasts, dialogs, and times in the reader's own time zone.
(() => {
  const { element } = flagfall;

  flagfall.toast = (message, look = "") => {
    document.querySelector(".toast")?.remove();
    const close = element("button", { className: "button small quiet", onclick: () => toast.remove() }, "Close");
    const toast = element("div", { className: `toast ${look}`, role: "alert" }, element("span", {}, message), close);
    document.body.append(toast);
    if (!look) setTimeout(() => toast.remove(), 6000);
  };

  flagfall.on("opened", () => document.querySelector(".toast:not(.bad)")?.remove());
  flagfall.receivers.failure = ({ message }) => flagfall.toast(message, "bad");

  // `buttons` maps each answer to its label; the first is the default. Escape answers "".
  flagfall.ask = (title, body, buttons) =>
    new Promise((resolve) => {
      const row = Object.entries(buttons).map(([value, label], place) =>
        element("button", { value, className: place ? "button" : "button primary", formNoValidate: !value }, label),
      );
      const form = element("form", { method: "dialog" }, element("h2", {}, title), ...body);
      form.append(element("div", { className: "tools" }, ...row));
      const dialog = element("dialog", { ariaLabel: title }, form);
      dialog.onclose = () => {
        resolve(dialog.returnValue);
        dialog.remove();
      };
      document.body.append(dialog);
      dialog.showModal();
    });

  flagfall.labelled = (label, control) => element("label", {}, element("span", {}, label), control);

  flagfall.menu = (options, value) => {
    const menu = element("select", {}, ...Object.entries(options).map(([key, label]) => new Option(label, key)));
    if (value in options) menu.value = value;
    return menu;
  };

  const local = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "short" });
  const times = document.getElementsByTagName("time");
  setInterval(() => {
    for (const time of times) {
      if (time.textContent.endsWith("UTC")) time.firstChild.nodeValue = local.format(new Date(time.dateTime));
    }
  }, 200);
})();
