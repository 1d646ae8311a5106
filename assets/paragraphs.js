/* A report's paragraphs. Each key that is typed is first kept in the tab, and stays there until the server has saved
   it or the user discards it. pages/routes/paragraphs.py is the other end. */
(() => {
  const tab = window.carteraTab;
  const h = (...parts) => window.React.createElement(...parts);
  const PAUSE = 500, RETRY = 3000;
  const visit = crypto.getRandomValues(new Uint32Array(2)).join("-");

  let typed; // by item: what the route takes, its workspace, and the server's `refusal` if there was one
  const answers = {}; // by item: the server's answer to the last save
  const onPage = new Map(); // the items whose paragraphs are drawn, and how often
  const listeners = new Set();
  let changes = 0, timer, saving = null, caret = null;

  /* After a reload, what was refused is tried again. */
  const unsaved = () => (typed ??= Object.fromEntries(Object.entries(tab.kept("typed") ?? {}).map(([item, { refusal, ...entry }]) => [item, entry])));
  const next = () => Object.values(unsaved()).find((entry) => !entry.refusal);

  function redraw() {
    changes += 1;
    listeners.forEach((listener) => listener());
  }

  function set(item, entry) {
    if (entry) unsaved()[item] = entry;
    else delete unsaved()[item];
    redraw();
    tab.keep("typed", typed);
  }

  const subscribe = (listener) => (listeners.add(listener), () => listeners.delete(listener));
  const useChanges = () => window.React.useSyncExternalStore(subscribe, () => changes);

  async function saveAll() {
    for (let entry; (entry = next()); ) {
      const response = await tab.post(tab.settings().root + "paragraph", entry, { workspace: entry.workspace });
      if (response?.status === 401) await tab.signInAgain();
      tab.showOffline(tab.isPassing(response));
      if (tab.isPassing(response)) {
        await tab.pause(RETRY);
        continue;
      }
      const answer = await response.json().catch(() => ({}));
      const latest = typed[entry.item];
      if (!answer.stored) set(entry.item, latest && { ...latest, refusal: answer });
      else {
        answers[entry.item] = answer;
        const isWhole = !latest || latest.text === entry.text;
        set(entry.item, isWhole ? null : { ...latest, seen: answer.stored.revision, in_place_of_theirs: false });
      }
    }
  }

  /* Save now. It ends when every text is saved or refused, which without a connection may be much later. */
  function save() {
    clearTimeout(timer);
    timer = null;
    return (saving ??= saveAll().finally(() => (saving = null)));
  }

  function type(item, text, seen) {
    const before = unsaved()[item] ?? { item, seen, visit, workspace: tab.place.workspace, stamp: 0 };
    const refusal = before.refusal?.theirs ? before.refusal : undefined; // a clash is for the user to settle
    set(item, { ...before, text, refusal, stamp: Math.max(Date.now(), before.stamp + 1) });
    timer ??= setTimeout(save, PAUSE);
  }

  function Refusal({ entry, children }) {
    const { error, theirs } = entry.refusal;
    const again = () => {
      set(entry.item, { ...entry, refusal: undefined, ...(theirs && { seen: theirs, in_place_of_theirs: true }) });
      save();
    };
    const discard = () => {
      set(entry.item, null);
      window.carteraScreen.act("poll");
    };
    return h("div", { className: "notice warning unsaved-text", role: "alert" },
      h("p", null, h("b", null, tab.text("unsaved")), " ", error),
      children,
      h("div", { className: "row" },
        h("button", { className: "button", onClick: again }, tab.text(theirs ? "mine" : "again")),
        h("button", { className: "button", onClick: discard }, tab.text("discard"))));
  }

  function Box({ item, id, text, seen }) {
    const box = window.React.useRef();
    window.React.useLayoutEffect(() => {
      const element = box.current;
      onPage.set(item, (onPage.get(item) ?? 0) + 1);
      if (caret?.item === item) { // the exhibit has moved while the user was typing in it
        element.focus();
        element.setSelectionRange(caret.start, caret.end);
      }
      setTimeout(redraw);
      return () => {
        if (document.activeElement === element) caret = { item, start: element.selectionStart, end: element.selectionEnd };
        onPage.set(item, onPage.get(item) - 1);
        setTimeout(() => ((caret = null), redraw()), 200);
      };
    }, []);
    return h("div", { className: "grows", "data-text": text },
      h("textarea", { ref: box, id, rows: 2, value: text, onChange: ({ target }) => type(item, target.value, seen), onBlur: save }));
  }

  function Paragraph({ item, label, stored: drawn, texts }) {
    useChanges();
    const id = window.React.useId();
    const entry = unsaved()[item];
    const answer = answers[item]?.stored.revision > drawn.revision ? answers[item] : null; // since the page was drawn
    const stored = answer?.stored ?? drawn;
    const holdBox = () => window.carteraHolding.hold(document.getElementById(id).parentElement); // its text is to be replaced
    const action = (text, name, argument) =>
      h("button", { className: "button small", "data-action": name, "data-argument": JSON.stringify(argument), onClick: holdBox }, text);
    const status = entry ? (entry.refusal ? "" : texts.saving) : stored.isDraft ? texts.draft : texts.saved;
    return h("div", { className: "paragraph" },
      h("div", { className: "paragraph-head" },
        h("label", { className: "label", htmlFor: id }, label),
        h("span", { className: "hint" }, status),
        (entry || !stored.isDraft) && !entry?.refusal && action(texts.redraft, "redraft", item)),
      h(Box, { key: item, item, id, text: entry?.text ?? stored.text, seen: stored.revision }),
      entry?.refusal && h(Refusal, { entry }),
      answer?.note && h("div", { className: "notice warning", role: "status" }, answer.note),
      stored.earlier.length > 0 && h("details", { key: `earlier ${item}`, className: "earlier" },
        h("summary", null, `${texts.earlier} (${stored.earlier.length})`),
        stored.earlier.map((text) => h("div", { key: text }, h("p", null, text), action(texts.use, "use_text", { item, text })))));
  }

  /* On every page: the texts that were refused, and whose paragraphs are not in view. */
  function UnsavedTexts() {
    useChanges();
    const away = Object.values(typed ?? {}).filter((entry) => entry.refusal && !onPage.get(entry.item));
    return away.map((entry) => h(Refusal, { key: entry.item, entry }, h("blockquote", null, entry.text)));
  }

  window.cartera = { ...window.cartera, Paragraph, UnsavedTexts };
  window.carteraParagraphs = { save, areWaiting: () => Boolean(next()), areUnsaved: () => Object.keys(unsaved()).length > 0 };
})();
