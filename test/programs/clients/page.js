// What browser.test.ts runs inside Chromium, on a page of another origin than the bridge's.

const WIDTH = 64;
const FRAMES_PER_COLOUR = 15;
const FRAME_MS = 40;

function newCanvas() {
  return Object.assign(document.createElement('canvas'), { width: WIDTH, height: WIDTH });
}

function paint(canvas, colour) {
  Object.assign(canvas.getContext('2d'), { fillStyle: colour }).fillRect(0, 0, WIDTH, WIDTH);
}

/** The strongest channel of what an element shows. Throws unless it was loaded with CORS. */
function colourOf(element) {
  const context = newCanvas().getContext('2d');
  context.drawImage(element, 0, 0);
  const channels = [...context.getImageData(8, 8, 1, 1).data.slice(0, 3)];
  return ['red', 'green', 'blue'][channels.findIndex((value) => value > 100)];
}

function event(target, name) {
  return new Promise((resolve, reject) => {
    target.addEventListener(name, resolve, { once: true });
    target.addEventListener('error', () => reject(new Error(target.error?.message)), { once: true });
  });
}

const bytesOf = async (blob) => [...new Uint8Array(await blob.arrayBuffer())];

window.media = {
  async makePicture(colour) {
    const canvas = newCanvas();
    paint(canvas, colour);
    return bytesOf(await new Promise((resolve) => canvas.toBlob(resolve, 'image/png')));
  },

  async makeVideo(colours) {
    const canvas = document.body.appendChild(newCanvas());
    paint(canvas, colours[0]);
    const recorder = new MediaRecorder(canvas.captureStream(), { mimeType: 'video/webm;codecs=vp8' });
    const frame = (colour) => {
      paint(canvas, colour);
      return new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve, FRAME_MS)));
    };
    let hasStarted = false;
    event(recorder, 'start').then(() => {
      hasStarted = true;
    });
    recorder.start();
    while (!hasStarted) await frame(colours[0]);
    for (const colour of colours) for (let i = 0; i < FRAMES_PER_COLOUR; i++) await frame(colour);
    recorder.stop();
    return bytesOf((await event(recorder, 'dataavailable')).data);
  },

  async show(src) {
    const image = Object.assign(new Image(), { crossOrigin: 'anonymous', src });
    await image.decode();
    return colourOf(image);
  },

  /** The colours after a seek to the start, to the end, and back. Without ranges no seek moves. */
  async seek(src) {
    const video = Object.assign(document.createElement('video'), { crossOrigin: 'anonymous', src });
    await event(document.body.appendChild(video), 'loadeddata');
    const colours = [];
    for (const time of [0, video.duration - 0.1, 0]) {
      video.currentTime = time;
      await event(video, 'seeked');
      if (Math.abs(video.currentTime - time) > 0.05) throw new Error(`Sought ${time} but got ${video.currentTime}`);
      // The new frame may come a little after the event.
      while ([undefined, colours.at(-1)].includes(colourOf(video))) await new Promise(requestAnimationFrame);
      colours.push(colourOf(video));
    }
    return colours;
  },

  async fetchRange(url, range) {
    const response = await fetch(url, { headers: { range }, cache: 'no-store' });
    return { status: response.status, range: response.headers.get('content-range'), bytes: await bytesOf(response) };
  },

  async post(url, fields, name, text) {
    const body = new FormData();
    for (const [field, value] of Object.entries(fields)) body.append(field, value);
    body.append('file', new File([text], name));
    return (await fetch(url, { method: 'POST', body })).status;
  },
};
