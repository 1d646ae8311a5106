/* Controls that are about to stand for something else, such as the boxes under a list of columns that has just been
   changed. Until they are redrawn they take no change. What is typed in them meanwhile is typed again afterwards, into
   the boxes that have taken their place. */
(() => {
  const BOX = ".mantine-TextInput-input, .mantine-Textarea-input, .mantine-NumberInput-input, .grows textarea";
  const isHeld = (element) => Boolean(element.closest?.("[data-held]"));
  const labelOf = (box) => box.labels?.[0]?.textContent;
  const visits = []; // to held boxes, in order: { box, label, section, text, replaces }

  let isRetyping = false;
  let isInHeldBox = false; // whether the focus was last put in one

  const hold = (element) => element.setAttribute("data-held", "");

  /* The later parts of a list's section depend on its choice. With a dataset or a report, all that follows does. */
  function holdDependents(control, key) {
    if (!control?.matches(".mantine-Select-input")) return;
    const parts = [...control.closest(key.startsWith("@") ? "#screen" : ".section").querySelectorAll(".part")];
    parts.slice(parts.indexOf(control.closest(".part")) + 1).forEach(hold);
  }

  function visitTo(box) {
    if (visits.at(-1)?.box !== box) visits.push({ box, label: labelOf(box), section: box.closest(".section").id, text: "" });
    return visits.at(-1);
  }

  document.addEventListener("focusin", ({ target }) => {
    isInHeldBox = isHeld(target) && target.matches(BOX);
    if (isInHeldBox) visitTo(target);
  });

  document.addEventListener("beforeinput", (event) => {
    const box = event.target;
    const isBorrowed = isRetyping && visits.length > 0; // the focus is, for a moment, in an earlier box than the user's
    if (!isHeld(box) && !isBorrowed) return;
    event.preventDefault();
    if (!box.matches(BOX)) return;
    const visit = isBorrowed ? visits.at(-1) : visitTo(box);
    if (!visit.text && !isBorrowed) visit.replaces = box.selectionEnd - box.selectionStart === box.value.length;
    const added = event.inputType === "insertLineBreak" && box.matches("textarea") ? "\n" : event.data ?? "";
    visit.text = event.inputType.startsWith("delete") ? visit.text.slice(0, -1) : visit.text + added;
  }, true);

  document.addEventListener("keydown", (event) => {
    const visit = visits.at(-1);
    if (visit && event.target === document.body && !event.ctrlKey && !event.metaKey) { // its box has just been taken away
      if (event.key === "Backspace") visit.text = visit.text.slice(0, -1);
      else if (event.key.length === 1) visit.text += event.key;
      return event.preventDefault();
    }
    if (!isHeld(event.target) || event.target.matches(BOX) || event.key === "Tab") return;
    event.preventDefault();
    event.stopPropagation();
  }, true);

  async function release() {
    const [focused, hasMovedOn] = [document.activeElement, visits.length > 0 && !isInHeldBox];
    document.querySelectorAll("[data-held]").forEach((element) => element.removeAttribute("data-held"));
    isRetyping = true;
    while (visits.length) {
      const { box, label, section, text, replaces } = visits.shift();
      const boxes = [...(document.getElementById(section)?.querySelectorAll(BOX) ?? [])];
      const successor = box.isConnected ? box : boxes.find((each) => labelOf(each) === label);
      if (!successor || (hasMovedOn && !text)) continue;
      successor.focus();
      successor.setSelectionRange(replaces ? 0 : successor.value.length, successor.value.length);
      if (text) document.execCommand("insertText", false, text); // as typed, so that React and Undo hear of it
      if (text && (visits.length || hasMovedOn)) await window.carteraTab.pause(0); // a box hands over what React has drawn
    }
    isRetyping = false;
    if (!hasMovedOn) return;
    document.activeElement.blur();
    focused.focus();
  }

  window.carteraHolding = { hold, holdDependents, release };
})();
