import type { Socket } from "node:net";
import { openStore } from "@postern/store";
import type { Logger } from "pino";
import { createListener } from "../listener.ts";
import type { Samples } from "../observe/metrics/samples.ts";
import { observerOf } from "../observe/observer.ts";
import { startVitals } from "../observe/vitals.ts";
import { startRuntime } from "../runtime.ts";
import type { GatewaySettings, WorkerIdentity } from "../settings.ts";
import type { ToPrimary, ToWorker } from "./messages.ts";

interface Serving {
  accept(socket: Socket): void;
  samples(): Samples;
  stop(): Promise<void>;
}

function tell(message: ToPrimary): Promise<void> {
  return new Promise((resolve) => process.send?.(message, undefined, undefined, () => resolve()));
}

async function serve(settings: GatewaySettings, identity: WorkerIdentity, log: Logger): Promise<Serving> {
  const store = await openStore(settings.store);
  const runtime = await startRuntime(store, settings, identity, log);
  const listener = await createListener(runtime);
  const vitals = startVitals(runtime, identity.slot);
  await observerOf(runtime.services).start(identity.nodeId);
  return {
    accept: listener.accept,
    samples: () => [...runtime.samples(), ...vitals.samples()],
    async stop() {
      await listener.drain();
      await runtime.stop();
      await vitals.stop();
      await store.close();
    },
  };
}

/** The main function of a worker process. */
export function runWorker(createLog: (settings: GatewaySettings) => Logger): void {
  let serving: Promise<Serving> | undefined;
  let stopping: Promise<void> | undefined;

  async function start(settings: GatewaySettings, identity: WorkerIdentity): Promise<Serving> {
    try {
      const started = await serve(settings, identity, createLog(settings));
      await tell({ type: "ready" });
      return started;
    } catch (error) {
      await tell({ type: "failed", reason: (error as Error).message });
      return process.exit(1);
    }
  }

  async function stop(): Promise<void> {
    const started = await serving;
    await tell({ type: "leaving" });
    await started?.stop();
    if (started) await tell({ type: "samples", samples: started.samples() });
    process.exit(0);
  }

  const stopOnce = (): void => {
    stopping ??= stop();
  };
  process.on("SIGTERM", stopOnce).on("SIGINT", stopOnce);
  // Without its primary a worker gets no connections, and must not linger.
  process.on("disconnect", () => process.exit(1));
  process.on("message", (message: ToWorker, handle) => {
    if (message.type === "start") serving = start(message.settings, message.identity);
    else if (message.type === "stop") stopOnce();
    else if (message.type === "sample")
      void serving?.then((started) => tell({ type: "samples", samples: started.samples() }));
    else {
      // Said before a byte is read, so that a connection is never offered again once its request is gone.
      void tell({ type: "taken", offer: message.offer });
      void serving?.then((started) => handle && started.accept(handle as Socket));
    }
  });
  void tell({ type: "waiting" });
}
