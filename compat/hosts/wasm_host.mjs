// Runs wasm.rs: each thread is an instance of the module, with a stack of its own in shared memory.
import { readFileSync } from "node:fs";
import { Worker, isMainThread, workerData } from "node:worker_threads";

const STACK = 1 << 20;

function instantiate(module, memory) {
  const start_thread = (thread) => {
    const base = exports.reserve(STACK + exports.__tls_size.value);
    const worker = new Worker(new URL(import.meta.url), { workerData: { module, memory, thread, base } });
    started.push(new Promise((resolve) => worker.on("online", resolve)));
  };
  const { exports } = new WebAssembly.Instance(module, { env: { memory }, host: { start_thread } });
  return exports;
}

const started = [];
if (isMainThread) {
  const memory = new WebAssembly.Memory({ initial: 64, maximum: 1024, shared: true });
  const exports = instantiate(new WebAssembly.Module(readFileSync(process.argv[2])), memory);
  exports.start();
  await Promise.all(started);
  process.exit(exports.compute() === 500542 ? 0 : 1);
} else {
  const { module, memory, thread, base } = workerData;
  const exports = instantiate(module, memory);
  exports.__stack_pointer.value = base + STACK;
  exports.__wasm_init_tls(base + STACK);
  exports.serve(thread);
}
