const PATIENCE = 5000  // milliseconds
const SLIP = 5  // pixels; a pointer that moves further is dragging

export function render({model, view}) {
  const page = view.parent, removal = new AbortController()
  const listen = (target, type, listener) =>
    target.addEventListener(type, listener, {capture: true, signal: removal.signal})
  model.on("remove", () => removal.abort())
  keepAddress(model)
  takeClicks(model, page, listen)
  return connectionWarning(model, view, listen, removal.signal)
}

function keepAddress(model) {
  const write = () => {
    if (model.is_served && model.query != null)
      history.replaceState(null, "", location.pathname + model.query)
  }
  model.on("query", write)
  write()
}

// Not Bokeh's tap, which is lost if a refresh replaces the figure before it has been handled.
function takeClicks(model, page, listen) {
  let pressed = null
  listen(page.el, "pointerdown", event => {
    const plot = page.views.query_one(own => own.frame && event.composedPath().includes(own.el))
    const cell = plot && event.button == 0 && cellAt(plot, event)
    pressed = cell && {cell, x: event.clientX, y: event.clientY}
  })
  listen(document, "pointerup", event => {
    if (pressed && Math.hypot(event.clientX - pressed.x, event.clientY - pressed.y) <= SLIP)
      model.cell = pressed.cell
    pressed = null
  })
  listen(document, "keydown", event => {
    if (event.key == "Escape") model.cell = ""
  })
  const reveal = () => {
    const card = page.views.query_one(own => own.model.css_classes?.includes("cell"))
    if (card?.el.offsetHeight) card.el.scrollIntoView({block: "nearest"})
    else if (model.cell) setTimeout(reveal, 100)
  }
  model.on("cell", () => model.cell && reveal())
}

function cellAt(plot, event) {
  const [panel, columns, rows] = plot.model.tags
  const corner = plot.el.getBoundingClientRect(), {bbox, x_scale, y_scale} = plot.frame
  const x = event.clientX - corner.left, y = event.clientY - corner.top
  if (!rows || !bbox.contains(x, y)) return null
  const column = columns[Math.round(x_scale.invert(x))], row = rows[Math.round(y_scale.invert(y))]
  return column && row && [panel, column, row].join("&")
}

// A tunnel may fall silent without closing, and a kernel may be busy, so it also asks for answers.
function connectionWarning(model, view, listen, removal) {
  const warning = Object.assign(document.createElement("div"), {role: "alert", hidden: true})
  let isLost = false, deadline = null
  const warn = words => {
    Object.assign(warning, {textContent: words, hidden: !words})
    for (const other of view.parent.child_views.filter(own => own != view)) {
      other.el.inert = isLost
      other.el.style.opacity = words ? 0.4 : ""
    }
  }
  view.model.document.on_event("connection_lost", () => {
    isLost = true
    warn("Disconnected. Start fixsweep explore or the tunnel again, then reload this page.")
  })
  const ask = () => {
    if (isLost || deadline) return
    model.asked += 1
    const who = model.is_served ? "the server" : "the kernel, which is busy or was restarted"
    const words = `No answer from ${who}. What is shown may not match the controls.`
    deadline = setTimeout(() => isLost || warn(words), PATIENCE)
  }
  model.on("answered", () => {
    clearTimeout(deadline)
    deadline = null
    if (!isLost && !warning.hidden) warn("")
  })
  listen(view.parent.el, "pointerdown", ask)
  listen(view.parent.el, "keydown", ask)
  if (model.is_served) {
    const timer = setInterval(ask, PATIENCE)
    removal.addEventListener("abort", () => clearInterval(timer))
  }
  return warning
}
