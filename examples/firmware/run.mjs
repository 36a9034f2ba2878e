// Runs a program that was built as WebAssembly. A panic traps, which ends Node with an error.
import { readFileSync } from "node:fs";

const write = (start, length) =>
  process.stdout.write(Buffer.from(instance.exports.memory.buffer.slice(start, start + length)));
const { instance } = await WebAssembly.instantiate(readFileSync(process.argv[2]), { host: { write } });
instance.exports.main();
