// "Build a city": files go to the server in pieces, so that none need fit in its memory.
(() => {
  const { actions, element, request } = flagfall;
  const TRIES = 4;
  const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
  let uploading = 0;

  // The form has a part for each file and firm, so it is drawn anew; but not under another upload.
  async function redraw(token) {
    if (uploading || !document.querySelector(`.build [data-token="${token}"]`)) return;
    // What is being typed must reach the server first.
    document.activeElement.blur();
    for (let wait = 0; wait < 60; wait++) {
      await pause(50);
      if (!document.querySelector("#build-needs[data-dash-is-loading]")) break;
    }
    if (document.querySelector(".build")) await flagfall.go(`build?b=${token}`);
  }

  async function sendPiece(address, body) {
    for (let attempt = 1; ; attempt++) {
      try {
        return await flagfall.fetch(address, { method: "PUT", body });
      } catch (error) {
        const passing = [0, 502, 503, 504].includes(error.status);
        if (!passing || attempt === TRIES) throw error;
        await pause(1000 * attempt);
      }
    }
  }

  async function upload(files, { token, role }, bar) {
    const [place, batch] = [`builds/${token}/${role}`, flagfall.randomId()];
    const sizes = files.map((file) => file.size);
    const { piece } = await request(`${place}/announce`, { sizes });
    Object.assign(bar, { max: sizes.reduce((sum, size) => sum + size, 1), value: 0 });
    for (const file of files) {
      for (let offset = 0; offset < Math.max(file.size, 1); offset += piece) {
        const body = file.slice(offset, offset + piece);
        await sendPiece(`api/${place}/${batch}?${new URLSearchParams({ name: file.name, offset })}`, body);
        bar.value += body.size;
      }
    }
    await request(`${place}/accept`, { batch, sizes });
  }

  actions.buildUpload = (place, button) => {
    const picker = element("input", { type: "file", multiple: true });
    picker.onchange = async () => {
      const bar = element("progress", { ariaLabel: "Uploading" });
      button.after(bar);
      button.disabled = true;
      uploading++;
      try {
        await upload([...picker.files], place, bar);
      } catch (error) {
        flagfall.toast(error.message, "bad");
      }
      uploading--;
      bar.remove();
      button.disabled = false;
      await redraw(place.token);
    };
    picker.click();
  };

  actions.buildChange = async ({ token, change }) => {
    await request(`builds/${token}/${change}`, {});
    await redraw(token);
  };

  dash_clientside.flagfall.buildMenus = (menus) =>
    dash_clientside.callback_context.outputs_list.map((outputs, part) =>
      outputs.map(({ id }) => menus[id.key]?.[part] ?? dash_clientside.no_update),
    );

  flagfall.receivers.buildFit = () => document.getElementById("build-fit").parentElement.scrollTo(0, 0);
  window.addEventListener("beforeunload", (event) => uploading && event.preventDefault());
})();
