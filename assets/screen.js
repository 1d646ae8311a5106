/* The conversation between a page and the server; docs/pages.md describes it.

   What the user does joins the outbox as a step, and leaves it only when the server has answered. Steps go one at a
   time, in order, and after any text that is being saved. The outbox outlasts its page, and a reload. */
(() => {
  const tab = window.carteraTab, paragraphs = window.carteraParagraphs, holding = window.carteraHolding;
  const POLL = 400, RETRY = 4000, SLOW = 1000;
  const PATIENCE = 600000, PATIENCE_AFTER_LEAVING = 8000; // then the server is taken to have the step, and the next one goes

  let page = null; // the open one: its address, the values that the server last gave, and what is drawn
  let outbox = []; // of { page, showing, changes, action }. A step with neither of the last two only asks for a drawing
  let sent = null; // the request that is awaited: { stamp, steps, canBeOvertaken }
  let said = []; // the messages of replies that were not drawn, for the next one to show
  let waiting = []; // for the outbox to be empty
  let lastStamp = 0, timer, isOffline = false;

  const screen = () => document.getElementById("screen");
  const hasChanges = (step) => Object.keys(step.changes).some((key) => key !== "tab");
  const matters = (step) => hasChanges(step) || Boolean(step.action);

  function later(work, milliseconds) {
    clearTimeout(timer);
    timer = setTimeout(work, milliseconds);
  }

  function setOutbox(steps) {
    outbox = steps;
    // A click is not repeated after a reload: it may have been done already.
    const essentials = ({ held, shown, record, ...rest }) => rest;
    tab.keep("outbox", outbox.filter(hasChanges).map((step) => ({ ...step, page: essentials(step.page) })));
  }

  function add(step) {
    setOutbox([...outbox, { page, showing: page.showing, changes: {}, ...step }]);
    if (!screen()) return;
    const isPoll = !step.changes && !step.action && screen().dataset.state === "waiting";
    screen().dataset.state = isPoll ? "waiting" : "busy";
    const last = outbox.at(-1);
    setTimeout(() => outbox.includes(last) && screen()?.dataset.state === "busy" && screen().setAttribute("data-slow", ""), SLOW);
  }

  /* On an analysis' page, changes to controls can go together, and again, with no harm. So a new one does not wait
     for the result of the last. Anything else goes alone. */
  function nextSteps() {
    const [first] = outbox;
    if (!first.page.analysis || first.action) return [first];
    const end = outbox.findIndex((step) => step.action || step.page !== first.page);
    return end < 0 ? [...outbox] : outbox.slice(0, end);
  }

  async function send() {
    if (!outbox.length || (sent && !sent.canBeOvertaken)) return;
    if (paragraphs.areWaiting()) return paragraphs.save().then(send);
    if (isOffline && outbox[0].action) setOutbox([{ ...outbox[0], action: undefined }, ...outbox]); // first see if it answers
    const steps = nextSteps(), [{ page: of, action, showing }] = steps;
    const isLeft = of !== page;
    if (sent && steps.length === sent.steps.length && sent.isLeft === isLeft) return; // nothing has joined them
    const changes = Object.assign({}, ...steps.map((step) => step.changes));
    const stamp = (lastStamp = Math.max(Date.now(), lastStamp + 1));
    sent = { stamp, steps, isLeft, canBeOvertaken: of.analysis && !action };
    later(giveUp, isLeft ? PATIENCE_AFTER_LEAVING : PATIENCE);
    drawDetails(); // before the server is told what the page holds
    const { name, workspace, study, visit, values, seen, held } = of;
    const isPoll = values && !action && !Object.keys(changes).length;
    window.dash_clientside.set_props("request", {
      data: {
        page: name, workspace, study, tab: of.tab, with: of.with, visit, stamp, seen, held, said, left: isLeft,
        values: values && { ...values, ...changes }, changed: Object.keys(changes),
        showing: isPoll ? of.showing : showing, action: isPoll ? { name: "poll" } : action,
      },
    });
  }

  function close(steps) {
    sent = null;
    clearTimeout(timer);
    setOutbox(outbox.filter((step) => !steps.includes(step)));
  }

  function giveUp() {
    close(sent.steps);
    if (!outbox.length) add({});
    send();
  }

  /* Changes are sent again until the server answers. A click is not, since it may have been done. */
  function failed(stamp, response) {
    if (stamp !== sent?.stamp) return;
    const isRefusal = !tab.isPassing(response) && sent.steps.some(hasChanges) && response.status < 500;
    if (isRefusal) said = [...said, [tab.text("refused"), "error"]];
    if (sent.steps[0].action) said = [...said, [tab.text("doubtful"), "error"]];
    close(sent.steps.filter((step) => step.action || isRefusal));
    if (!outbox.length) add({});
    tab.showOffline((isOffline = true));
    later(send, RETRY);
  }

  function open(opened) {
    const earlier = page ? outbox.filter(matters) : tab.kept("outbox") ?? [];
    if (sent && !sent.steps.some(matters)) close([]);
    else if (sent) later(giveUp, PATIENCE_AFTER_LEAVING);
    page = { ...opened, path: window.location.pathname, ...tab.followAddress(), values: null, held: {}, shown: {} };
    details = [];
    setOutbox(earlier);
    add({});
  }

  function set(key, value) {
    page.shown[key] = value;
    add({ changes: { [key]: value } });
  }

  /* A box hands over its text when it loses the focus, which a reload or the Back button does not cause. */
  function takeTyping() {
    const box = document.activeElement;
    const isNumber = box?.matches(".mantine-NumberInput-input");
    if (!page || !(isNumber || box?.matches(".mantine-TextInput-input, .mantine-Textarea-input"))) return;
    const key = JSON.parse(box.id).value;
    const value = isNumber && box.value ? Number(box.value.replace(",", ".")) : box.value;
    if (key in page.shown && value !== page.shown[key] && !Number.isNaN(value)) set(key, value);
    setTimeout(send);
  }

  function ask(opened) {
    const { no_update, callback_context: { triggered } } = window.dash_clientside;
    if (page?.visit !== opened.visit) open(opened);
    for (const { prop_id, value = null } of triggered.filter((each) => each.prop_id.startsWith("{"))) {
      const key = Object.values(JSON.parse(prop_id.slice(0, prop_id.lastIndexOf("."))))[0];
      if (key in page.shown && JSON.stringify(value) !== JSON.stringify(page.shown[key])) {
        set(key, value);
        if (!page.analysis) holding.holdDependents(document.getElementById(prop_id.slice(0, prop_id.lastIndexOf("."))), key);
      }
    }
    if (triggered.some((each) => each.prop_id === "action.data")) clicks.splice(0).forEach((click) => click());
    setTimeout(send);
    return no_update;
  }

  // A text box hands over its value as it loses the focus, just before a click. The click follows it through Dash, so
  // that it cannot arrive first.
  const clicks = [];

  function afterTyping(click) {
    if (!screen() || !page) return click();
    clicks.push(click);
    setTimeout(() => (screen() ? window.dash_clientside.set_props("action", { data: performance.now() }) : clicks.splice(0)), 30);
  }

  /* With `interrupts`, the action does not wait for the request that it is meant to stop. */
  function act(name, argument, interrupts = false) {
    const [of, showing] = [page, page?.showing];
    afterTyping(() => {
      if (!page || of !== page) return;
      if (interrupts && sent) close(sent.steps);
      add(name === "poll" ? {} : name === "tab" ? { changes: { tab: argument } } : { action: { name, argument }, showing });
    });
  }

  /* It ends when all that the user has done so far is saved, and drawn. */
  async function settled() {
    await new Promise(afterTyping);
    await paragraphs.save();
    if (outbox.length || details.length) await new Promise((resolve) => waiting.push(resolve));
  }

  // The headline is painted first, and the open tab's exhibits a moment later. A hidden window paints nothing.
  const IN_A_TAB = /^block-[^-]+-\d+$/;
  let details = [];
  const afterPaint = (work) => setTimeout(() => (document.hidden ? work() : requestAnimationFrame(() => setTimeout(work))));

  function drawDetails() {
    for (const [slot, children] of details.splice(0)) window.dash_clientside.set_props({ slot }, { children });
  }

  function writeAddress() {
    if (page?.path === window.location.pathname)
      window.history.replaceState(window.history.state, "", tab.address(page.path, { tab: page.tab }) + window.location.hash);
  }

  function go(reply) {
    const moves = reply.workspace !== tab.place.workspace; // until the next page loads, this one is in the old workspace
    tab.remember({ workspace: reply.workspace, study: moves ? null : reply.study });
    setOutbox([]);
    window.location.assign(reply.go);
  }

  function show(reply) {
    const { showing, held, shown, record } = reply;
    Object.assign(page, { showing, held, shown, record, tab: reply.tab ?? (reply.poll ? page.tab : null) });
    tab.remember(Object.assign(tab.place, { workspace: reply.workspace, study: reply.study }));
    writeAddress();
    if (reply.account) window.dash_clientside.set_props("account", { children: reply.account });
    if (reply.poll) later(() => screen() && (add({}), send()), POLL);
    details = Object.entries(reply.slots).filter(([slot]) => IN_A_TAB.test(slot));
    afterPaint(() => {
      drawDetails();
      if (outbox.length) return;
      screen()?.setAttribute("data-state", reply.poll ? "waiting" : "ready");
      screen()?.removeAttribute("data-slow");
      holding.release();
      waiting.splice(0).forEach((resolve) => afterPaint(resolve));
    });
  }

  /* A reply is drawn only if the user has done nothing since. Otherwise it would put back what they have changed. */
  function draw(reply) {
    const { no_update, callback_context } = window.dash_clientside;
    let slots = {};
    if (reply && reply.stamp === sent?.stamp) {
      const [{ page: of }] = sent.steps;
      const { values, seen, workspace, study } = reply;
      Object.assign(of, { values, seen, workspace, study });
      close(sent.steps);
      if (isOffline) tab.showOffline((isOffline = false));
      said = outbox.length ? reply.said : [];
      if (reply.go && of === page) go(reply);
      else if (outbox.length) setTimeout(send);
      else if (of === page) {
        show(reply);
        slots = reply.slots;
      }
    }
    const isDrawnNow = (slot) => slot in slots && !IN_A_TAB.test(slot);
    return callback_context.outputs_list.map(({ id }) => (isDrawnNow(id.slot) ? slots[id.slot] : no_update));
  }

  // Dash has no public sign of a callback that fails in the browser: `on_error` runs on the server, the renderer's
  // `request_post` hook only after a success, and `running` is never switched off when the network fails. So its
  // requests are watched here, and no other request is touched.
  const plainFetch = window.fetch;
  window.fetch = async (url, options) => {
    if (!String(url).includes("_dash-update-component")) return plainFetch(url, options);
    const response = await plainFetch(url, options).catch(() => null);
    if (response?.status === 401) await tab.signInAgain();
    if (response?.ok) return response;
    const { output, inputs } = JSON.parse(options.body);
    if (output === "reply.data") {
      failed(inputs[0].value.stamp, response);
      return new Response(null, { status: 204 });
    }
    tab.showOffline((isOffline = true)); // it was for another page's frame, which is wanted while its address stands
    const wanted = window.location.pathname;
    await tab.pause(RETRY);
    return wanted === window.location.pathname ? window.fetch(url, options) : new Response(null, { status: 204 });
  };

  window.addEventListener("_dashprivate_pushstate", () => setTimeout(writeAddress)); // a link to the page itself

  window.addEventListener("popstate", takeTyping);

  // Closing the tab would lose what has not left it.
  window.addEventListener("beforeunload", (event) => {
    takeTyping();
    const isHeldBack = outbox.some((step) => matters(step) && (isOffline || !sent?.steps.includes(step)));
    if (page && !tab.isLeaving && (isHeldBack || paragraphs.areUnsaved())) event.preventDefault();
  });

  window.dash_clientside = { ...window.dash_clientside, cartera: { ask, draw } };
  window.carteraScreen = { act, settled, values: () => page.values, record: () => page.record };
})();
