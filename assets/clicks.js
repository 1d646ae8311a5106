/* What buttons do. Downloads, and whatever loads another page, first wait for all that the user has done before. */
(() => {
  const tab = window.carteraTab;
  const screen = () => window.carteraScreen;
  const mayLack = (question) => !window.carteraParagraphs.areUnsaved() || window.confirm(tab.text(question));

  function offer(href, name = "") {
    Object.assign(document.createElement("a"), { href, download: name }).click();
  }

  async function download(url, body) {
    const response = await tab.post(url, body);
    if (!response?.ok) {
      const refusal = await response?.json().catch(() => null);
      return window.alert(refusal?.error ?? document.getElementById("offline").textContent);
    }
    const disposition = response.headers.get("Content-Disposition");
    const name = (/filename\*=UTF-8''(.+)/.exec(disposition) ?? /filename="?([^";]+)/.exec(disposition))[1];
    const href = URL.createObjectURL(await response.blob());
    offer(href, decodeURIComponent(name));
    setTimeout(() => URL.revokeObjectURL(href), 60000);
  }

  async function whenSettled(element, work) {
    element.setAttribute("aria-busy", "true");
    await screen().settled();
    await work();
    element.removeAttribute("aria-busy");
  }

  async function signOut(url) {
    await Promise.race([screen().settled(), tab.pause(5000)]); // a slow page must not keep the user signed in
    if (!mayLack("leaving")) return;
    tab.isLeaving = true;
    window.history.replaceState(null, "", window.location.pathname);
    await fetch(url, { method: "POST", headers: tab.headers() });
    sessionStorage.clear();
    window.location.reload();
  }

  /* The outbox outlasts a load, but for its clicks and the text that a box has yet to hand over. */
  async function load(href) {
    await Promise.race([screen().settled(), tab.pause(2000)]);
    tab.isLeaving = true;
    if (href) window.location.assign(href);
    else window.location.reload();
  }

  document.addEventListener("click", (event) => {
    const target = event.target.closest?.("button, a.button[download]");
    const data = target?.dataset ?? {};
    if (data.action && (!data.confirm || window.confirm(data.confirm))) {
      screen().act(data.action, JSON.parse(data.argument ?? "null"), "interrupts" in data);
    } else if (data.download) {
      // Its address is read afterwards, since what was waited for may have changed it.
      whenSettled(target, () => mayLack("lacking") && download(target.dataset.download, { values: screen().values() }));
    } else if (target?.href) {
      event.preventDefault();
      whenSettled(target, () => offer(target.href));
    } else if (data.language) {
      document.cookie = `cartera_language=${data.language}; path=${tab.settings().root}; max-age=31536000; SameSite=Lax`;
      load();
    } else if (data.signOut) signOut(data.signOut);
  });

  document.addEventListener("paste", (event) => {
    const cell = event.target.closest?.("[data-cell]");
    const text = event.clipboardData.getData("text");
    if (cell && /[\t\n]/.test(text.trim())) {
      event.preventDefault();
      screen().act("paste", { text, cell: JSON.parse(cell.dataset.cell) });
    }
  });

  window.carteraClicks = { download, whenSettled, load };
})();
