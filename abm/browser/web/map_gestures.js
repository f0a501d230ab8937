const TAP_SLACK = 5; // pixels that a press may slip and still be a tap

/**
 * Turn a canvas's mouse, touch and wheel events into calls of `on.hover(spot)`, `on.tap(spot)`,
 * `on.drag(start, from, to)`, `on.drop()` and `on.move(from, to, factor)`, which also zooms.
 */
export function watchGestures(canvas, on) {
  const pressed = new Map();
  let start = null;
  let moved = false;
  const spotOf = (event) => {
    const { left, top } = canvas.getBoundingClientRect();
    return [event.clientX - left, event.clientY - top];
  };

  canvas.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    canvas.setPointerCapture(event.pointerId);
    pressed.set(event.pointerId, spotOf(event));
    moved = pressed.size > 1;
    start = moved ? null : spotOf(event);
  });

  canvas.addEventListener("pointermove", (event) => {
    const [from, to] = [pressed.get(event.pointerId), spotOf(event)];
    if (!from) return on.hover(to);
    moved ||= spotsApart(start, to) > TAP_SLACK;
    if (!moved) return;
    const other = [...pressed.values()].find((spot) => spot !== from);
    pressed.set(event.pointerId, to);
    if (other) {
      const middle = (spot) => spot.map((at, axis) => (at + other[axis]) / 2);
      on.move(middle(from), middle(to), spotsApart(to, other) / spotsApart(from, other) || 1);
    } else if (start) on.drag(start, from, to);
    else on.move(from, to, 1);
  });

  canvas.addEventListener("pointerup", (event) => {
    if (!pressed.delete(event.pointerId) || !start) return;
    if (moved) on.drop();
    else on.tap(start);
  });

  canvas.addEventListener("pointercancel", (event) => pressed.delete(event.pointerId));
  canvas.addEventListener("pointerleave", () => on.hover(null));

  canvas.addEventListener("wheel", (event) => {
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode ? 40 : 1);
    const perDoubling = event.ctrlKey ? 70 : 250; // a touchpad's pinch comes as a wheel with Ctrl
    on.move(spotOf(event), spotOf(event), 2 ** (-pixels / perDoubling));
  }, { passive: false });
}

/** Return the distance between two spots. */
export function spotsApart(one, other) {
  return Math.hypot(one[0] - other[0], one[1] - other[1]);
}
