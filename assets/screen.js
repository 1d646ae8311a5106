/* The conversation between a page and the server. The browser holds the user's values and the signatures of what it
   shows; each request carries a stamp, and only the reply to the latest one is drawn. */
(() => {
  const settings = () => document.querySelector("main").dataset; // from components/shell.py
  const cookie = (name) => document.cookie.split("; ").find((each) => each.startsWith(name + "="))?.split("=")[1];
  const POLL = 400, RETRY = 4000, SLOW = 1000, PATIENCE = 600000;
  let state = {}, lastStamp = 0, timer;

  // The workspace and the study belong to the tab. Every request names them, so what another tab opens makes no
  // difference here. The address has them too, and the open tab, so that it can be sent to a colleague.
  const PLACE = "cartera-place";
  let { workspace = null, study = null } = JSON.parse(sessionStorage.getItem(PLACE) ?? "{}");
  const remember = (place) => sessionStorage.setItem(PLACE, JSON.stringify(place));

  function address(url, query = {}) {
    const full = new URL(url, window.location.href);
    Object.entries({ workspace, study, ...query }).forEach(([name, value]) => value && full.searchParams.set(name, value));
    return full.href;
  }

  function followAddress() {
    const named = new URLSearchParams(window.location.search);
    if (named.has("workspace") && named.get("workspace") !== workspace) [workspace, study] = [named.get("workspace"), null];
    study = named.get("study") ?? study;
    return { tab: named.get("tab"), with: named.get("with") };
  }

  function writeAddress() {
    if (state.path === window.location.pathname)
      window.history.replaceState(window.history.state, "", address(state.path, { tab: state.tab }) + window.location.hash);
  }

  window.addEventListener("_dashprivate_pushstate", () => setTimeout(writeAddress)); // a link to the page itself

  // A link that is opened in a new tab, or copied, takes the study along.
  for (const name of ["pointerdown", "focusin"])
    document.addEventListener(name, ({ target }) => {
      const link = target.closest?.("a[href^='/']:not([download])");
      if (link) link.setAttribute("href", address(link.pathname).slice(window.location.origin.length));
    });

  const act = (name, argument) =>
    window.dash_clientside.set_props("action", { data: { name, argument, at: performance.now() } });

  function later(milliseconds) {
    clearTimeout(timer);
    timer = setTimeout(() => document.getElementById("screen") && act("poll"), milliseconds);
  }

  function ask(page) {
    const { no_update, callback_context } = window.dash_clientside;
    const fresh = state.visit !== page.visit;
    if (fresh) details = [];
    drawDetails(); // before the server is told what the page holds
    if (fresh)
      state = { visit: page.visit, path: window.location.pathname, ...followAddress(), values: null, held: {}, shown: {}, set: [] };
    let changed = fresh, action = null;
    for (const { prop_id, value } of fresh ? [] : callback_context.triggered) {
      if (prop_id === "action.data" && value) {
        action = value;
        changed = true;
      } else if (prop_id.startsWith("{") && state.values) {
        const key = Object.values(JSON.parse(prop_id.slice(0, prop_id.lastIndexOf("."))))[0];
        if (key in state.shown && JSON.stringify(value ?? null) !== JSON.stringify(state.shown[key])) {
          state.values[key] = state.shown[key] = value ?? null;
          state.set.push(key);
          changed = true;
        }
      }
    }
    if (!changed) return no_update;
    if (action?.name === "tab") [state.values.tab, action] = [action.argument, null];
    state.stamp = lastStamp = Math.max(Date.now(), lastStamp + 1);
    const screen = document.getElementById("screen");
    screen.dataset.state = action?.name === "poll" && screen.dataset.state === "waiting" ? "waiting" : "busy";
    const stamp = state.stamp;
    setTimeout(() => stamp === state.stamp && screen.dataset.state === "busy" && screen.setAttribute("data-slow", ""), SLOW);
    later(PATIENCE);
    const { visit, tab, values, showing, seen, held, set } = state;
    return { page: page.name, workspace, study, tab, with: state.with, visit, values, changed: [...set], seen, showing, held, stamp, action };
  }

  // The headline is painted first, and the open tab's exhibits a moment later. A hidden window paints nothing.
  const IN_A_TAB = /^block-[^-]+-\d+$/;
  let details = [];
  const afterPaint = (work) => setTimeout(() => (document.hidden ? work() : requestAnimationFrame(() => setTimeout(work))));

  function drawDetails() {
    for (const [slot, children] of details.splice(0)) window.dash_clientside.set_props({ slot }, { children });
  }

  function draw(reply) {
    const { no_update, callback_context } = window.dash_clientside;
    const current = reply && reply.stamp === state.stamp;
    if (current) {
      const { values, showing, seen, tab, held, shown, record } = reply;
      Object.assign(state, { values, showing, seen, tab: tab ?? (reply.poll ? state.tab : null), held, shown, record, set: [] });
      document.getElementById("offline").hidden = true;
      clearTimeout(timer);
      if (reply.poll) later(POLL);
      const moves = reply.go && reply.workspace !== workspace; // until the next page loads, this one is in the old workspace
      remember({ workspace: reply.workspace, study: moves ? null : reply.study });
      if (!reply.go) {
        ({ workspace, study } = reply);
        writeAddress();
      }
      if (reply.account) window.dash_clientside.set_props("account", { children: reply.account });
      if (reply.go) window.location.assign(reply.go);
      const stamp = reply.stamp;
      afterPaint(() => {
        drawDetails();
        const screen = document.getElementById("screen");
        if (!screen || stamp !== state.stamp) return;
        screen.dataset.state = reply.poll ? "waiting" : "ready";
        screen.removeAttribute("data-slow");
      });
      details = Object.entries(reply.slots).filter(([slot]) => IN_A_TAB.test(slot));
    }
    const isDrawnNow = (slot) => current && slot in reply.slots && !IN_A_TAB.test(slot);
    return callback_context.outputs_list.map(({ id }) => (isDrawnNow(id.slot) ? reply.slots[id.slot] : no_update));
  }

  // Dash has no public sign of a callback that fails in the browser: `on_error` runs on the server, the renderer's
  // `request_post` hook only after a success, and `running` is never switched off when the network fails. So its
  // requests are watched here, and no other request is touched.
  const plainFetch = window.fetch;
  window.fetch = async (url, options) => {
    if (!String(url).includes("_dash-update-component")) return plainFetch(url, options);
    const response = await plainFetch(url, options).catch(() => null);
    if (response?.status === 401) window.location.reload();
    if (response?.ok) return response;
    document.getElementById("offline").hidden = false;
    later(RETRY);
    return new Response(null, { status: 204 });
  };

  const headers = () => ({ "X-CSRFToken": cookie(settings().csrfCookie) ?? "" });

  async function save(url, body) {
    const request = { method: "POST", headers: { ...headers(), "Content-Type": "application/json" } };
    const response = await plainFetch(address(url), { ...request, body: JSON.stringify(body) }).catch(() => null);
    if (!response?.ok) {
      const refusal = await response?.json().catch(() => null);
      return window.alert(refusal?.error ?? document.getElementById("offline").textContent);
    }
    const disposition = response.headers.get("Content-Disposition");
    const anchor = document.createElement("a");
    anchor.download = decodeURIComponent((/filename\*=UTF-8''(.+)/.exec(disposition) ?? /filename="?([^";]+)/.exec(disposition))[1]);
    anchor.href = URL.createObjectURL(await response.blob());
    anchor.click();
    setTimeout(() => URL.revokeObjectURL(anchor.href), 60000);
  }

  document.addEventListener("click", async (event) => {
    const button = event.target.closest?.("button");
    const data = button?.dataset ?? {};
    if (data.action && (!data.confirm || window.confirm(data.confirm))) {
      // A text box hands over its value as it loses the focus, just before this click.
      setTimeout(() => act(data.action, JSON.parse(data.argument ?? "null")), 30);
    } else if (data.download) {
      button.setAttribute("aria-busy", "true");
      await save(data.download, { values: state.values });
      button.removeAttribute("aria-busy");
    } else if (data.language) {
      document.cookie = `cartera_language=${data.language}; path=${settings().root}; max-age=31536000; SameSite=Lax`;
      window.location.reload();
    } else if (data.signOut) {
      sessionStorage.removeItem(PLACE);
      window.history.replaceState(null, "", window.location.pathname);
      await plainFetch(data.signOut, { method: "POST", headers: headers() });
      window.location.reload();
    }
  });

  document.addEventListener("paste", (event) => {
    const cell = event.target.closest?.("[data-cell]");
    const text = event.clipboardData.getData("text");
    if (cell && /[\t\n]/.test(text.trim())) {
      event.preventDefault();
      act("paste", { text, cell: JSON.parse(cell.dataset.cell) });
    }
  });

  window.dash_clientside = { ...window.dash_clientside, cartera: { ask, draw } };
  window.carteraScreen = { act, save, headers, address, record: () => state.record };
})();
