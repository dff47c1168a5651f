// How the viewer shares the wheel, fingers and keys with the page around it.
import { element } from "./ui/dom.js";
import { Latest } from "./ui/tasks.js";

/** A page that overflows by no more than its margins has nothing to scroll to. */
const MARGINS = 40;
/** Of the window's area. It leaves room for a page's header. */
const FILLING_SHARE = 0.75;
const HINT_MS = 1800;

/** From a node up to the page's root, in the order in which they are drawn into each other. */
function* ancestry(node: Element): Generator<Element> {
  for (let at: Element | null | undefined = node; at; ) {
    yield at;
    at = at.assignedSlot ?? at.parentElement ?? (at.getRootNode() as Partial<ShadowRoot>).host;
  }
}

function coversWindow(node: Element): boolean {
  const { width, height } = node.getBoundingClientRect();
  return width * height >= FILLING_SHARE * innerWidth * innerHeight;
}

/** Whether a wheel or a swipe over `node` has anything to scroll. */
function scrollsAround(node: Element): boolean {
  for (const each of ancestry(node)) {
    if (each.matches(":fullscreen")) return false;
    const { position, overflowX, overflowY } = getComputedStyle(each);
    const scrolls = (overflow: string, excess: number): boolean =>
      excess > MARGINS && (each === document.scrollingElement || /auto|scroll/.test(overflow));
    if (scrolls(overflowY, each.scrollHeight - each.clientHeight)) return true;
    if (scrolls(overflowX, each.scrollWidth - each.clientWidth)) return true;
    if (position === "fixed" && coversWindow(each)) return window !== top;
  }
  // The page around a frame may be out of reach, and is taken to scroll.
  return window !== top;
}

/**
 * Keeps the wheel and single fingers from the map in `target` while the page needs them to scroll, which is
 * until a click or a tap has put the focus in `frame`. Returns the hint that says so.
 */
export function shareGestures(frame: HTMLElement, target: HTMLElement, signal: AbortSignal): HTMLElement {
  const hint = element("p", { class: "gesture-hint", hidden: true });
  const hiding = new Latest(signal);
  const hide = (): void => {
    hint.hidden = true;
  };
  const leaveToPage = (event: Event, advice: string): void => {
    event.stopPropagation();
    hint.textContent = advice;
    hint.hidden = false;
    hiding.run(HINT_MS, hide, reportError);
  };
  const isPages = (): boolean => !frame.matches(":focus-within") && scrollsAround(frame);
  // OpenLayers cancels the default of a press that drags, and with it the focus.
  const take = (): void => {
    target.focus({ preventScroll: true });
    hide();
  };
  const listen = <Type extends keyof HTMLElementEventMap>(
    type: Type,
    listener: (event: HTMLElementEventMap[Type]) => void,
  ): void => target.addEventListener(type, listener, { capture: true, passive: false });

  let isSwipe = false;
  listen("wheel", (event) => {
    if (event.ctrlKey || event.metaKey || !isPages()) hide();
    else leaveToPage(event, "Click the image, or hold Ctrl, to zoom");
  });
  listen("pointerdown", ({ pointerType, isPrimary }) => {
    isSwipe = pointerType !== "mouse" && isPrimary && isPages();
    if (!isSwipe && isPrimary) take();
  });
  listen("pointermove", (event) => {
    if (isSwipe && event.pointerType !== "mouse") event.stopPropagation();
  });
  listen("touchmove", (event) => {
    if (isSwipe) leaveToPage(event, "Tap the image, or use two fingers, to move it");
    else if (event.cancelable) event.preventDefault();
  });
  listen("click", () => {
    if (isSwipe) take();
  });
  // On iOS a tap on plain content leaves the focus where it is.
  let lastInside: Event | undefined;
  const release = (event: PointerEvent): void => {
    if (event.currentTarget === frame) lastInside = event;
    else if (event !== lastInside && event.pointerType === "touch")
      frame.querySelector<HTMLElement>(":focus")?.blur();
  };
  frame.addEventListener("pointerup", release, { capture: true, signal });
  document.addEventListener("pointerup", release, { signal });
  return hint;
}

/** Whether the control in focus has no use for a key that the map may have one for. */
function isSpare({ key }: KeyboardEvent, control: Element): boolean {
  if (control.matches("textarea, input:not([type=range], [type=checkbox], [type=color])")) return false;
  if (control.matches("select")) return /^[^\w ]$/.test(key);
  if (/^(Arrow|Escape|Delete|Backspace|F2)/.test(key)) return !control.closest("input, .panel, .notices");
  return key.length === 1 && key !== " ";
}

/**
 * Gives `target` the keys that nothing else in `frame` uses. A viewer that is all of its page also gets those
 * that are pressed while nothing has the focus.
 */
export function shareKeys(frame: HTMLElement, target: HTMLElement, signal: AbortSignal): void {
  const forward = (event: KeyboardEvent): void => {
    const control = event.target;
    if (event.defaultPrevented || !(control instanceof Element) || target.contains(control)) return;
    if (!isSpare(event, control)) return;
    const { key, code, shiftKey, ctrlKey, altKey, metaKey, repeat } = event;
    const init = { key, code, shiftKey, ctrlKey, altKey, metaKey, repeat, cancelable: true };
    if (!target.dispatchEvent(new KeyboardEvent("keydown", init))) event.preventDefault();
  };
  const forwardFromPage = (event: KeyboardEvent): void => {
    if (event.target !== document.body || frame.inert || !coversWindow(frame)) return;
    if (!scrollsAround(frame)) forward(event);
  };
  frame.addEventListener("keydown", forward, { signal });
  document.addEventListener("keydown", forwardFromPage, { signal });
}
