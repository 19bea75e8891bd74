// Text that is cut off, off the page, or on top of other text. The map is a picture, and lists may scroll.
() => {
  const faults = [];
  const modal = document.querySelector("dialog[open]");
  const covering = [...document.querySelectorAll(".sheet")].find((sheet) => sheet.checkVisibility() && getComputedStyle(sheet).position === "fixed");
  const walker = document.createTreeWalker(modal ?? covering ?? document.body, NodeFilter.SHOW_TEXT);
  const boxes = [];
  if (document.documentElement.scrollWidth > innerWidth) faults.push("the page scrolls sideways");
  for (let text; (text = walker.nextNode()); ) {
    const parent = text.parentElement;
    if (!text.data.trim() || !parent.checkVisibility({ visibilityProperty: true }) || parent.closest("#map, #notice, .wide thead, h1, select, datalist")) continue;
    const range = document.createRange();
    range.selectNode(text);
    if (range.getClientRects().length > Math.max(2, text.length / 2)) faults.push(`wraps a letter a line: ${text.data}`);
    for (const line of range.getClientRects()) {
      // A line's box is taller than its letters.
      let [left, right, top, bottom] = [line.left, line.right, line.top + line.height / 4, line.bottom - line.height / 4];
      let scrollsSideways = false;
      for (let node = parent; node; node = node.parentElement) {
        const { overflowX, overflowY, position } = getComputedStyle(node);
        const frame = node.getBoundingClientRect();
        const isTight = overflowX === "hidden" || node.matches("button, mark, .badge, .bar");
        if (isTight && !scrollsSideways && (left < frame.left - 1 || right > frame.right + 1)) faults.push(`cut: ${text.data}`);
        if (overflowX === "auto") [left, right, scrollsSideways] = [Math.max(left, frame.left), Math.min(right, frame.right), true];
        if (overflowY === "auto") [top, bottom] = [Math.max(top, frame.top), Math.min(bottom, frame.bottom)];
        if (position === "fixed") break;
      }
      if (left < -1 || right > innerWidth + 1) faults.push(`off the page: ${text.data}`);
      // Rows scroll under the timeline's axis.
      if (parent.closest(".row")) top = Math.max(top, document.querySelector(".axis").getBoundingClientRect().bottom);
      if (right > left && bottom > top) boxes.push({ left, right, top, bottom, text });
    }
  }
  for (const [index, a] of boxes.entries()) {
    for (const b of boxes.slice(index + 1)) {
      const overlaps = Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1 && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 1;
      if (overlaps && a.text !== b.text) faults.push(`overlap: ${a.text.data} / ${b.text.data}`);
    }
  }
  return [...new Set(faults)];
}
