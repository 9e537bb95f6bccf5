import { VersionConflict } from "@postern/store";

const MAX_TRIES = 20;

/** Runs a read, change and write again if another write came in between, as Tyk's routes never report that. */
export async function untilUncontested<T>(attempt: () => Promise<T>): Promise<T> {
  for (let tries = 1; ; tries++) {
    try {
      return await attempt();
    } catch (error) {
      if (!(error instanceof VersionConflict) || tries === MAX_TRIES) throw error;
    }
  }
}
