// Uses the archive as a visitor would, and leaves what it saw in the page for test_catalog.py.
(async () => {
  const seen = { errors: [] };
  addEventListener("error", (event) => seen.errors.push(event.message));
  addEventListener("securitypolicyviolation", (event) => seen.errors.push(event.blockedURI));
  const one = (selector) => document.querySelector(selector);
  const all = (selector) => [...document.querySelectorAll(selector)];
  const pause = () => new Promise((resume) => setTimeout(resume, 50));
  const loaded = async () => {
    do await pause(); while (one("#readout").value.startsWith("Loading"));
  };
  const titles = () => all("#list b").filter((b) => b.offsetParent).map((b) => b.textContent);
  const view = () => [one("#view-low").valueAsNumber, one("#view-high").valueAsNumber];
  const filter = async (fields) => {
    one("[type=reset]").click();
    await pause();
    for (const [id, value] of Object.entries(fields)) {
      one(`#${id}`).value = value;
      one(`#${id}`).dispatchEvent(new Event("input", { bubbles: true }));
    }
    return titles();
  };
  const canvas = one("canvas");
  const plotWidth = () => canvas.clientWidth - MARGIN.left - MARGIN.right;
  const at = (wavenumber) => {
    const [low, high] = view();
    const left = canvas.getBoundingClientRect().left + MARGIN.left;
    return { bubbles: true, clientX: left + ((wavenumber - low) / (high - low)) * plotWidth() };
  };
  const point = (type, wavenumber) => canvas.dispatchEvent(new PointerEvent(type, at(wavenumber)));
  const columnsOf = (colour) => {
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    const columns = [];
    for (let i = 0; i < data.length; i += 4) {
      const alike = colour.every((value, k) => Math.abs(data[i + k] - value) < 25);
      if (alike && data[i + 3] > 200) columns.push((i / 4) % canvas.width);
    }
    return columns;
  };

  try {
    await loaded();
    seen.all = titles();
    seen.whole = view();
    seen.facts = one("article:not([hidden]) dl").textContent;
    seen.dipAt = 2885 + (40 * (columnsOf([11, 79, 138]).at(-1) - MARGIN.left)) / plotWidth();
    seen.bridgedPixels = columnsOf([196, 0, 196]).length;
    point("pointerdown", 2897);
    point("pointermove", 2893);
    point("pointerup", 2893);
    seen.dragged = view();
    seen.bridgedPixelsZoomed = columnsOf([196, 0, 196]).length;
    one("#zoom-in").click();
    seen.zoomed = view();
    canvas.dispatchEvent(new WheelEvent("wheel", { ...at(2895), deltaY: -1 }));
    seen.scrolled = view();
    point("pointermove", 2895);
    seen.readout = one("#readout").value;
    one("#zoom-all").click();
    seen.wholeAgain = view();

    seen.oneDay = await filter({ "first-day": "1951-04-15", "last-day": "1951-04-15" });
    seen.fromMay = await filter({ "first-day": "1951-05-01" });
    seen.band = await filter({ low: 2910, high: 2915 });
    seen.words = await filter({ words: "jungfrau" });
    seen.nothing = await filter({ high: 900 });
    seen.broken = one("#broken").innerText;
    seen.cleared = await filter({});

    all("#list a")[1].click();
    await loaded();
    seen.second = view();
    seen.notes = one("article:not([hidden]) .notes").textContent;
    seen.images = all("img").length;
    seen.downloads = all("a[download]").map((link) => link.href);
  } catch (error) {
    seen.errors.push(String(error));
  }
  const report = Object.assign(document.createElement("pre"), { id: "seen" });
  report.textContent = JSON.stringify(seen);
  document.body.append(report);
})();
