/* The workspace and the study belong to the tab. Every request names them, so what another tab opens makes no
   difference here. The address has them too, and the open tab, so that it can be sent to a colleague. */
(() => {
  const KEY = "cartera-place";
  const place = { workspace: null, study: null, ...JSON.parse(sessionStorage.getItem(KEY)) };
  const settings = () => document.querySelector("main").dataset; // from components/shell.py
  const cookie = (name) => document.cookie.split("; ").find((each) => each.startsWith(name + "="))?.split("=")[1];
  const headers = () => ({ "X-CSRFToken": cookie(settings().csrfCookie) ?? "" });

  function address(url, query = {}) {
    const full = new URL(url, window.location.href);
    Object.entries({ ...place, ...query }).forEach(([name, value]) => value && full.searchParams.set(name, value));
    return full.href;
  }

  function followAddress() {
    const named = new URLSearchParams(window.location.search);
    if (named.has("workspace") && named.get("workspace") !== place.workspace)
      Object.assign(place, { workspace: named.get("workspace"), study: null });
    place.study = named.get("study") ?? place.study;
    return { ...place, tab: named.get("tab"), with: named.get("with") };
  }

  // A link that is opened in a new tab, or copied, takes the study along.
  for (const name of ["pointerdown", "focusin"])
    document.addEventListener(name, ({ target }) => {
      const link = target.closest?.("a[href^='/']:not([download])");
      if (link) link.setAttribute("href", address(link.pathname).slice(window.location.origin.length));
    });

  /* The response, or null if the server could not be reached. */
  const post = (url, body, query) =>
    fetch(address(url, query), { method: "POST", headers: { ...headers(), "Content-Type": "application/json" }, body: JSON.stringify(body) })
      .catch(() => null);

  /* What is not yet on the server outlasts a reload in the tab's own storage, where only its user finds it. */
  const storageKey = (name) => `cartera-${name}:${settings().user ?? ""}`;
  const kept = (name) => JSON.parse(sessionStorage.getItem(storageKey(name)));

  function keep(name, value) {
    try {
      sessionStorage.setItem(storageKey(name), JSON.stringify(value));
    } catch {
      sessionStorage.removeItem(storageKey(name)); // it is full; the page still has the value, and asks before a reload
    }
  }

  window.carteraTab = {
    place, settings, headers, address, followAddress, post, kept, keep,
    text: (key) => JSON.parse(settings().texts)[key],
    remember: (next) => sessionStorage.setItem(KEY, JSON.stringify(next)),
    isPassing: (response) => !response || [408, 429, 502, 503, 504].includes(response.status), // worth another try
    showOffline: (isOffline) => (document.getElementById("offline").hidden = !isOffline),
    pause: (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds)),
    isLeaving: false, // on purpose, so that the browser need not ask
    signInAgain() {
      this.isLeaving = true;
      window.location.reload();
      return new Promise(() => {});
    },
  };
})();
