// The API keys that this browser was given. The latest is used. If it is refused, the one before it is used again, so a
// link that has expired, or expires later, does not sign out a wall screen.

const LATEST = "wattprint.key";
const EARLIER = "wattprint.earlier-keys";
const MAX_KEYS = 10;

const all = () => [...JSON.parse(localStorage.getItem(EARLIER) ?? "[]"), localStorage.getItem(LATEST)].filter(Boolean);

function store(keys) {
  if (keys.length > MAX_KEYS) keys.splice(1, 1); // the first is the most likely to last
  localStorage.setItem(EARLIER, JSON.stringify(keys.slice(0, -1)));
  if (keys.length) localStorage.setItem(LATEST, keys.at(-1));
  else localStorage.removeItem(LATEST);
}

export const key = {
  storageName: LATEST,
  get: () => localStorage.getItem(LATEST),
  add: (value) => store([...all().filter((each) => each !== value), value]),
  drop: (value) => store(all().filter((each) => each !== value)),
  forgetAll: () => store([]),
};
