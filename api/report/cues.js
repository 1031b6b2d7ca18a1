// Times are in seconds from the start of slot 1. A cue is [when, what to say, colour].
const plan = JSON.parse(document.getElementById("plan").dataset.plan);
const [panel, now, next, clock, button] = ["cue", "now", "next", "clock", "run"].map((id) => document.getElementById(id));
let elapsed = plan.start, since = null, called = 0, audio = null;

function announce(text) {
  const tone = audio.createOscillator();
  tone.frequency.value = 880;
  tone.connect(audio.destination);
  tone.start();
  tone.stop(audio.currentTime + 0.25);
  window.speechSynthesis?.speak(new SpeechSynthesisUtterance(text));
}

function tick() {
  if (since === null) return;
  const time = elapsed + (Date.now() - since) / 1000;
  while (called < plan.cues.length && plan.cues[called][0] <= time) announce(plan.cues[called++][1]);
  const [last, coming] = [plan.cues[called - 1], plan.cues[called]];
  const isDue = last && time < last[0] + plan.slot;
  now.textContent = isDue ? last[1] : time < plan.end ? "Nothing to fetch" : "The order is done";
  panel.style.background = isDue ? last[2] : "";
  next.textContent = coming ? `In ${Math.ceil(coming[0] - time)} s: ${coming[1]}` : "No more trips";
  clock.textContent = time < plan.end ? `Slot ${Math.floor(time / plan.slot) + 1}` : "";
}

button.onclick = () => {
  audio ??= new AudioContext();  // browsers allow sound only after a click
  if (since !== null) elapsed += (Date.now() - since) / 1000;
  since = since === null ? Date.now() : null;
  button.textContent = since === null ? "Go on" : "Pause";
  tick();
};
setInterval(tick, 200);
