// Owns the loop, and asks `rss serve` what to evaluate:  node client.js queue.toml [path to rss]
"use strict";

const { spawn } = require("node:child_process");
const readline = require("node:readline");
const { simulate } = require("./queue.js");

async function main(study, rss = "rss") {
  const server = spawn(rss, ["serve", study], { stdio: ["pipe", "pipe", "inherit"] });
  const replies = readline.createInterface({ input: server.stdout })[Symbol.asyncIterator]();

  async function call(command) {
    server.stdin.write(JSON.stringify(command) + "\n");
    const { value: line } = await replies.next();
    const reply = line ? JSON.parse(line) : { error: "rss serve ended" };
    if (reply.error) throw new Error(reply.error);
    return reply;
  }

  try {
    let reply;
    while (!(reply = await call({ op: "ask" })).done) {
      await call({ op: "tell", id: reply.id, value: simulate(reply.x, reply.seed) });
    }
    console.log(JSON.stringify(reply.result));
  } finally {
    server.stdin.end();
  }
}

main(...process.argv.slice(2)).catch((error) => {
  console.error(error.message);
  process.exitCode = 1;
});
