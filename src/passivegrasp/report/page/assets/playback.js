// Plays a scene's path: the slider goes from rest, through the rising load, to the loss.

const PLAYING = { responsive: true, displaylogo: false, scrollZoom: true, modeBarButtons: [["orbitRotation", "pan3d", "toImage"]] };

// A box that holds the points and all within reach of the centres, so that the view does not jump between frames.
function fixedLayout(solid, centres, reach, eye) {
  const points = [...solid, ...centres.flatMap((centre) => [-1, 1].map((s) => plus(centre, [s, s, s], reach)))];
  const scene = { aspectmode: "manual", aspectratio: {}, dragmode: "orbit", camera: { eye: {}, center: {} } };
  ["x", "y", "z"].forEach((name, k) => {
    const range = points.reduce(([low, high], p) => [Math.min(low, p[k]), Math.max(high, p[k])], [Infinity, -Infinity]);
    scene[`${name}axis`] = { range, visible: false, showspikes: false };
    scene.aspectratio[name] = (range[1] - range[0]) / (1.6 * reach);
    scene.camera.center[name] = (centres[0][k] - (range[0] + range[1]) / 2) / (1.6 * reach);
    scene.camera.eye[name] = scene.camera.center[name] + 3 * eye[k];
  });
  return { scene, margin: { l: 0, r: 0, t: 0, b: 0 }, showlegend: false, uirevision: "kept" };
}

const moved = (part, move) => part.points.map((p) => move.map((row) => row[0] * p[0] + row[1] * p[1] + row[2] * p[2] + row[3]));

function solids(parts, frame, colors, opacities = { hand: 0.35, object: 0.6 }) {
  return ["hand", "object"].map((role) => {
    const points = [], faces = [];
    parts.forEach((part, k) => {
      if (part.role !== role) return;
      for (const face of part.faces) faces.push(face.map((corner) => corner + points.length));
      for (const point of moved(part, frame.moves[k])) points.push(point);
    });
    const { x: i, y: j, z: k } = columns(faces);
    return {
      type: "mesh3d", name: role, ...columns(points), i, j, k, color: colors.meshes[role], opacity: opacities[role],
      hoverinfo: "skip", flatshading: role === "hand", lighting: { ambient: 0.65, diffuse: 0.6, specular: 0.1 },
    };
  });
}

class Playback {
  constructor(playback, colors, eye) {
    Object.assign(this, { playback, colors, path: playback.weakest });
    const centres = playback.paths.flatMap((path) => path.frames.map((frame) => frame.centre));
    this.layout = fixedLayout(playback.parts.flatMap((part) => part.points), centres, 2.5 * playback.size, eye);
    this.slider = document.getElementById("frame");
    this.slider.addEventListener("input", () => this.draw());
    this.tabs = [...document.getElementById("paths").children];
    this.tabs.forEach((tab, k) => tab.addEventListener("click", () => this.choose(k)));
    document.getElementById("play").addEventListener("click", () => this.play());
    this.choose(this.path);
  }

  choose(path) {
    clearTimeout(this.timer);
    this.path = path;
    this.tabs.forEach((tab, k) => tab.setAttribute("aria-pressed", k === path));
    Object.assign(this.slider, { max: this.playback.paths[path].frames.length - 1, value: 0 });
    this.draw();
  }

  async play(frame = 0) {
    clearTimeout(this.timer);
    this.slider.value = frame;
    await this.draw();
    if (frame < Number(this.slider.max)) this.timer = setTimeout(() => this.play(frame + 1), 50);
  }

  draw() {
    const { colors } = this, { size, paths } = this.playback, path = paths[this.path], frame = path.frames[Number(this.slider.value)];
    const past = path.events.filter((event) => event.load <= frame.load), last = past.at(-1);
    document.getElementById("path-sentence").textContent = `Along ${path.name}. ${path.sentence}`;
    document.getElementById("frame-sentence").textContent =
      `At ${figure(frame.load)}\u00a0N the object has moved ${frame.motion}.${last ? ` Last event: ${last.name} ${last.kind}.` : ""}`;
    const top = path.frames.at(-1).load, traces = [...solids(this.playback.parts, frame, colors), {
      type: "scatter3d", mode: "markers", ...columns(frame.contacts), hoverinfo: "skip",
      marker: { size: 5, color: frame.states.map((state) => colors.states[state]) },
    }];
    if (frame.load) traces.push(...arrow(frame.centre, scaled(path.direction, size * (1 + (1.3 * frame.load) / top)), size, colors.failed));
    return Plotly.react(document.getElementById("playback"), traces, this.layout, PLAYING);
  }
}
