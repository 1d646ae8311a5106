/* The conversation between a page and the server. The browser holds the user's values and the signatures of what it
   shows; each request carries a stamp, and only the reply to the latest one is drawn. */
(() => {
  const settings = () => document.querySelector("main").dataset; // from components/shell.py
  const cookie = (name) => document.cookie.split("; ").find((each) => each.startsWith(name + "="))?.split("=")[1];
  const POLL = 400, RETRY = 4000, SLOW = 1000, PATIENCE = 600000;
  let state = {}, lastStamp = 0, timer;

  // The workspace belongs to the tab. Every request names it, so what another tab opens makes no difference here.
  const WORKSPACE = "cartera-workspace";
  let workspace = sessionStorage.getItem(WORKSPACE);

  function address(url, query = {}) {
    const full = new URL(url, window.location.href);
    Object.entries({ ...query, workspace }).forEach(([name, value]) => full.searchParams.set(name, value));
    return full.href;
  }

  const act = (name, argument) =>
    window.dash_clientside.set_props("action", { data: { name, argument, at: performance.now() } });

  function later(milliseconds) {
    clearTimeout(timer);
    timer = setTimeout(() => document.getElementById("screen") && act("poll"), milliseconds);
  }

  function ask(page) {
    const { no_update, callback_context } = window.dash_clientside;
    const fresh = state.visit !== page.visit;
    if (fresh) state = { visit: page.visit, values: null, scope: null, held: {}, shown: {} };
    let changed = fresh, action = null;
    for (const { prop_id, value } of fresh ? [] : callback_context.triggered) {
      if (prop_id === "action.data" && value) {
        action = value;
        changed = true;
      } else if (prop_id.startsWith("{") && state.values) {
        const key = Object.values(JSON.parse(prop_id.slice(0, prop_id.lastIndexOf("."))))[0];
        if (key in state.shown && JSON.stringify(value ?? null) !== JSON.stringify(state.shown[key])) {
          state.values[key] = state.shown[key] = value ?? null;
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
    return { page: page.name, workspace, values: state.values, scope: state.scope, held: state.held, stamp: state.stamp, action };
  }

  function draw(reply) {
    const { no_update, callback_context } = window.dash_clientside;
    const current = reply && reply.stamp === state.stamp;
    if (current) {
      const { values, scope, held, shown, record } = reply;
      Object.assign(state, { values, scope, held, shown, record });
      document.getElementById("offline").hidden = true;
      clearTimeout(timer);
      if (reply.poll) later(POLL);
      sessionStorage.setItem(WORKSPACE, reply.workspace);
      if (!reply.go) workspace = reply.workspace; // until the next page loads, this one is still in the old workspace
      if (reply.account) window.dash_clientside.set_props("account", { children: reply.account });
      if (reply.go) window.location.assign(reply.go);
      const stamp = reply.stamp;
      setTimeout(() => {
        const screen = document.getElementById("screen");
        if (!screen || stamp !== state.stamp) return;
        screen.dataset.state = reply.poll ? "waiting" : "ready";
        screen.removeAttribute("data-slow");
      });
    }
    return callback_context.outputs_list.map(({ id }) => (current && id.slot in reply.slots ? reply.slots[id.slot] : no_update));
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
      await save(data.download, { values: state.values, scope: state.scope });
      button.removeAttribute("aria-busy");
    } else if (data.language) {
      document.cookie = `cartera_language=${data.language}; path=${settings().root}; max-age=31536000; SameSite=Lax`;
      window.location.reload();
    } else if (data.signOut) {
      sessionStorage.removeItem(WORKSPACE);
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
