// A queue with several servers. The value is the cost of waiting and of service.
//
//   node queue.js --servers 3 --rate 1 --rule fifo --seed 7    one evaluation, as a command
//   node queue.js --worker                                     requests as JSON lines
"use strict";

const CUSTOMERS = 400;
const ARRIVAL_RATE = 1.5;

// Math.random cannot be seeded. Each source of randomness gets a counter-based stream of its own.
function exponentials(seed, source) {
  const mix = (word) => {
    word = Math.imul(word ^ (word >>> 16), 0x85ebca6b);
    word = Math.imul(word ^ (word >>> 13), 0xc2b2ae35);
    return (word ^ (word >>> 16)) >>> 0;
  };
  const key = mix(mix(seed) + source);
  return Array.from({ length: CUSTOMERS }, (_, i) => -Math.log((mix(key ^ mix(i)) + 1) / 2 ** 32));
}

function simulate({ servers, rate, rule }, seed) {
  let clock = 0;
  const arrivals = exponentials(seed, 1).map((gap) => (clock += gap / ARRIVAL_RATE));
  const work = exponentials(seed, 2);
  const freeAt = new Array(servers).fill(0);
  const waiting = [];
  let next = 0;
  let squaredStays = 0; // squared, so that the order of service matters
  clock = 0;
  for (let served = 0; served < CUSTOMERS; served++) {
    const server = freeAt.indexOf(Math.min(...freeAt));
    clock = Math.max(clock, freeAt[server], waiting.length ? 0 : arrivals[next]);
    while (next < CUSTOMERS && arrivals[next] <= clock) waiting.push(next++);
    const customer = rule === "fifo" ? waiting.shift() : waiting.pop();
    freeAt[server] = clock + work[customer] / rate;
    squaredStays += (freeAt[server] - arrivals[customer]) ** 2;
  }
  return 4 * Math.sqrt(squaredStays / CUSTOMERS) + servers * (0.2 + 0.5 * rate ** 2);
}

module.exports = { simulate };

if (require.main === module && process.argv.includes("--worker")) {
  require("node:readline")
    .createInterface({ input: process.stdin })
    .on("line", (line) => {
      const { id, x, seed } = JSON.parse(line);
      console.log(JSON.stringify({ id, value: simulate(x, seed) }));
    });
} else if (require.main === module) {
  const option = (name) => process.argv[process.argv.indexOf(`--${name}`) + 1];
  const x = { servers: +option("servers"), rate: +option("rate"), rule: option("rule") };
  console.log(simulate(x, +option("seed")));
}
