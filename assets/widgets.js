/* Components that components/widgets.py places on a page. React writes all their text, so none of it is read as HTML. */
(() => {
  const h = (...parts) => window.React.createElement(...parts);
  const useState = (start) => window.React.useState(start);
  const { carteraTab: tab, carteraScreen: screen, carteraClicks: clicks } = window;

  const FEW_ROWS = 12; // a longer table gets a filter and a count of its rows
  const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

  /* `rows` are the texts, and `cells` the values behind them. Blanks go last in either direction. Without `texts` it has no tools. */
  function Table({ title, headings, formats, rows, cells = rows, sparks = {}, choice, texts }) {
    const [order, setOrder] = useState(null);
    const [filter, setFilter] = useState("");
    const kind = (place) => (formats[place] === "text" ? "text" : "");
    const compare = (one, other) => {
      const [a, b] = [cells[one][order.place], cells[other][order.place]];
      if (a == null || b == null) return (a == null) - (b == null);
      return order.sign * (typeof a === "string" ? a.localeCompare(b, undefined, { numeric: true }) : a - b);
    };
    const shown = rows.map((_, number) => number).filter((number) => plain(rows[number].join(" ")).includes(plain(filter)));
    if (order) shown.sort(compare);
    const next = (place) => (order?.place !== place ? { place, sign: 1 } : order.sign > 0 ? { place, sign: -1 } : null);
    const heading = (text, place) => !text ? h("td", { key: place }) :
      h("th", { key: place, className: kind(place), "aria-sort": order?.place === place ? (order.sign > 0 ? "ascending" : "descending") : undefined },
        texts && rows.length > 2 ? h("button", { className: "sorter", onClick: () => setOrder(next(place)) }, text) : text);
    const cell = (number) => (text, place) =>
      h("td", { key: place, className: kind(place) }, sparks[place] && h(Sparkline, { values: sparks[place][number] }), text);
    const choose = (number) =>
      h("td", null, h("button", { className: "button small", "data-action": choice.action, "data-argument": JSON.stringify(choice.targets[number]) }, choice.label));
    const copy = () => {
      const text = [headings, ...shown.map((number) => rows[number])].map((row) => row.join("\t")).join("\n");
      document.addEventListener("copy", (event) => { event.clipboardData.setData("text/plain", text); event.preventDefault(); }, { once: true });
      document.execCommand("copy"); // unlike navigator.clipboard, it also works on a server without HTTPS
    };
    return h("div", null,
      texts && rows.length > FEW_ROWS && h("div", { className: "table-tools" },
        h("input", { type: "search", value: filter, placeholder: texts.filter, "aria-label": `${texts.filter}: ${title}`, onChange: ({ target }) => setFilter(target.value) }),
        h("span", { className: "hint" }, `${texts.rows}: ${shown.length < rows.length ? `${shown.length} / ` : ""}${rows.length}`),
        h("button", { className: "button small", onClick: copy }, texts.copy)),
      h("div", { className: "table-frame", tabIndex: 0, role: "group", "aria-label": title },
        h("table", null,
          h("thead", null, h("tr", null, headings.map(heading), choice && h("td"))),
          h("tbody", null, shown.map((number) => h("tr", { key: number }, rows[number].map(cell(number)), choice && choose(number)))))));
  }

  function StudyMenu({ label, options, chosen }) {
    const onChange = ({ target }) => clicks.load(tab.address(window.location.pathname, { study: target.value }));
    return h("label", null, label,
      h("select", { value: chosen, onChange, "aria-label": label }, options.map(([value, name]) => h("option", { key: value, value }, name))));
  }

  function Sparkline({ values }) {
    const known = values.filter((value) => value !== null);
    const low = Math.min(...known), range = Math.max(...known) - low || 1;
    const points = values.flatMap((value, place) =>
      value === null ? [] : `${(100 * place) / Math.max(values.length - 1, 1)},${23 - (22 * (value - low)) / range}`);
    return h("svg", { className: "spark", viewBox: "0 0 100 24", preserveAspectRatio: "none", "aria-hidden": true },
      h("polyline", { points: points.join(" "), vectorEffect: "non-scaling-stroke" }));
  }

  /* A native range over a list of stops. It reports when it is released, and while it is dragged after a pause. */
  function Slider({ value, stops, texts, label, help, setProps }) {
    const [place, setPlace] = useState(stops.indexOf(value));
    const pause = window.React.useRef();
    const id = window.React.useId();
    window.React.useEffect(() => setPlace(stops.indexOf(value)), [value, stops.join()]);
    const report = (at) => {
      clearTimeout(pause.current);
      if (stops[at] !== value) setProps({ value: stops[at] });
    };
    const onChange = ({ target }) => {
      const at = Number(target.value);
      setPlace(at);
      clearTimeout(pause.current);
      pause.current = setTimeout(() => report(at), 160);
    };
    const release = ({ target }) => report(Number(target.value));
    return h("div", { className: "framed slider" },
      h("div", { className: "slider-head" }, h("label", { className: "label", htmlFor: id }, label), h("b", null, texts[place])),
      h("input", { id, type: "range", min: 0, max: stops.length - 1, step: 1, value: place, "aria-valuetext": texts[place], onChange, onPointerUp: release }),
      help && h("p", { className: "hint" }, help));
  }

  /* A typed title or source line belongs to the exhibit as it then was, which `version` names. */
  function ExportMenu({ exhibit, version, address, url, texts }) {
    const [open, setOpen] = useState(false);
    const [typed, setTyped] = useState({});
    const edits = typed[version] ?? {};
    const setEdits = (changed) => setTyped({ ...typed, [version]: changed });
    const latest = window.React.useRef();
    latest.current = { exhibit: { ...exhibit, ...edits }, address: { ...address, edits } };
    const [size, setSize] = useState("page");
    const frame = window.React.useRef();
    window.React.useEffect(() => {
      const away = (event) => frame.current?.contains(event.target) || setOpen(false);
      if (open) for (const name of ["pointerdown", "focusin"]) document.addEventListener(name, away);
      return () => ["pointerdown", "focusin"].forEach((name) => document.removeEventListener(name, away));
    }, [open]);
    const close = () => {
      setOpen(false);
      frame.current.querySelector("button").focus();
    };
    const isChart = exhibit.type === "chart";
    const formats = { ...(isChart && { png: "PNG", svg: "SVG", pdf: "PDF" }), csv: "CSV", xlsx: "Excel" };
    const field = (key) => h("label", null, texts[key],
      h("input", { value: edits[key] ?? exhibit[key], onChange: ({ target }) => setEdits({ ...edits, [key]: target.value }) }));
    // The exhibit may be about to be redrawn, after a change that the user has just made.
    const onceDrawn = (work) => ({ currentTarget }) => clicks.whenSettled(currentTarget, () =>
      frame.current && latest.current.exhibit.key === exhibit.key ? work(latest.current) : window.alert(texts.gone));
    const download = (format) => onceDrawn((now) => clicks.download(url, { exhibit: now.exhibit, format, size, record: screen.record() }));
    const add = onceDrawn((now) => {
      close();
      screen.act("add_to_report", now.address);
    });
    return h("div", { className: "export", ref: frame, onKeyDown: ({ key }) => key === "Escape" && close() },
      h("button", { className: "button small", "aria-expanded": open, "aria-label": `${texts.export}: ${exhibit.title}`, onClick: () => setOpen(!open) }, texts.export),
      open && h("div", { className: "export-menu" },
        h("div", { className: "row" }, Object.entries(formats).map(([format, name]) =>
          h("button", { key: format, className: "button", onClick: download(format) }, name))),
        field("title"),
        field("source"),
        isChart && h("label", null, texts.size, h("select", { value: size, onChange: ({ target }) => setSize(target.value) },
          Object.entries(texts.sizes).map(([value, name]) => h("option", { key: value, value }, name)))),
        address && h("button", { className: "button primary", onClick: add }, texts.add)));
  }

  /* The files that were dropped, and those inside dropped folders, each with its path. */
  async function dropped(transfer) {
    const inside = async (entry) => {
      if (entry.isFile) return [{ file: await new Promise((done, fail) => entry.file(done, fail)), name: entry.fullPath }];
      const reader = entry.createReader(), found = [];
      for (let more; (more = await new Promise((done, fail) => reader.readEntries(done, fail))).length; ) found.push(...more);
      return (await Promise.all(found.map(inside))).flat();
    };
    const entries = [...transfer.items].map((item) => item.webkitGetAsEntry?.());
    if (!entries.some((entry) => entry?.isDirectory)) return named(transfer.files);
    return (await Promise.all(entries.filter(Boolean).map(inside))).flat();
  }

  const named = (files) => [...files].map((file) => ({ file, name: file.webkitRelativePath || file.name }));
  const isClutter = ({ name }) => /(^|\/)(\.|~\$|(thumbs\.db|desktop\.ini)$)/i.test(name);

  /* Several files as one body, as services/datasets/receiving.py reads it. */
  function packed(files) {
    const list = new Blob([JSON.stringify(files.map(({ file, name }) => [name, file.size]))]);
    return new Blob([String(list.size).padStart(8, "0"), list, ...files.map(({ file }) => file)]);
  }

  /* The files go to the server as a stream; the page never holds their content. */
  function Uploader({ label, hint, url, cancelUrl, knownUrl, many, primary, texts }) {
    const [status, setStatus] = useState(null);
    const [errors, setErrors] = useState([]);
    const [asking, setAsking] = useState(null);
    const input = window.React.useRef();
    const folder = window.React.useRef();
    const cancel = window.React.useRef();
    const send = (files, title, known) => new Promise((resolve) => {
      const request = new XMLHttpRequest();
      const ticket = crypto.getRandomValues(new Uint32Array(3)).join("-");
      let sent = false;
      cancel.current = () => {
        if (!sent) request.abort(); // later, the server's answer says whether the cancel came in time
        fetch(tab.address(cancelUrl, { ticket }), { method: "POST", headers: tab.headers() }).catch(() => null);
      };
      request.open("PUT", tab.address(url, files.length > 1 ? { several: 1, ticket, known } : { name: files[0].name, ticket, known }));
      Object.entries(tab.headers()).forEach((header) => request.setRequestHeader(...header));
      request.responseType = "json";
      request.upload.onprogress = ({ loaded, total }) => setStatus({ text: `${texts.sending} ${title}`, done: loaded / total });
      request.upload.onload = () => {
        sent = true;
        setStatus({ text: texts.reading });
      };
      request.onloadend = () => resolve(request.response ?? { error: request.status === 413 ? texts.tooLarge : texts.failed });
      request.send(files.length > 1 ? packed(files) : files[0].file);
    });
    /* If a dataset has one of these names: replace, append, both, or null if the user cancels. */
    const choiceFor = async (files) => {
      const { question, error } = await tab.post(knownUrl, { names: files.map(({ name }) => name) })
        .then((response) => response.json()).catch(() => ({ error: texts.failed }));
      if (error || !question) return { error, known: error ? null : "both" };
      const known = await new Promise((answer) => setAsking({ question, answer }));
      setAsking(null);
      return { known };
    };
    const take = async (given) => {
      const files = (given.length > 1 ? given.filter((each) => !isClutter(each)) : given).slice(0, many ? undefined : 1);
      if (!files.length) return;
      const title = files[0].file.name + (files.length > 1 ? ` (+${files.length - 1})` : "");
      setErrors([]);
      await screen.settled();
      const { known, error } = knownUrl ? await choiceFor(files) : { known: "both" };
      if (known) setStatus({ text: `${texts.sending} ${title}`, done: 0 });
      const answer = known ? await send(files, title, known) : { error };
      for (const each of [input, folder]) if (each.current) each.current.value = ""; // so that the same can be chosen again
      setStatus(null);
      setErrors(answer.error ? [`${title}: ${answer.error}`] : answer.refused ?? []);
      if (answer.id && input.current) screen.act("uploaded", answer.id);
    };
    const onDrop = (event) => {
      event.preventDefault();
      if (!status && !asking) dropped(event.dataTransfer).then(take, () => setErrors([texts.failed]));
    };
    const onChange = ({ target }) => take(named(target.files));
    const opener = (text, chooser, css) =>
      h("button", { className: `button ${css}`, disabled: Boolean(status || asking), onClick: () => chooser.current.click() }, text);
    return h("div", { className: "uploader", onDrop, onDragOver: (event) => event.preventDefault() },
      h("input", { ref: input, type: "file", multiple: many, hidden: true, onChange }),
      primary && h("input", { ref: folder, type: "file", webkitdirectory: "", hidden: true, onChange }),
      h("div", { className: "row" }, opener(label, input, primary ? "primary" : ""), primary && opener(texts.folder, folder, "")),
      asking && h("div", { className: "notice warning question", role: "alertdialog", "aria-label": asking.question },
        h("p", null, asking.question),
        Object.entries(texts.answers).map(([choice, [text, effect]]) => h("div", { key: choice },
          h("button", { className: "button", onClick: () => asking.answer(choice) }, text), h("p", { className: "hint" }, effect))),
        h("button", { className: "button small", onClick: () => asking.answer(null) }, texts.cancel)),
      status ? h("div", { role: "status" }, h("p", { className: "hint" }, status.text), h("progress", { value: status.done, "aria-label": status.text }),
        h("button", { className: "button small", onClick: () => cancel.current() }, texts.cancel))
        : hint && !asking && h("p", { className: "hint" }, hint),
      errors.map((text) => h("div", { key: text, className: "notice error", role: "alert" }, h("p", null, text))));
  }

  window.cartera = { ...window.cartera, Table, StudyMenu, Sparkline, Slider, ExportMenu, Uploader };
})();
